# A Debian 12 machine with vodbed installed: `vagrant up`, `vagrant ssh`, then `scripts/demo`.
# docs/install.md lists the VODBED_* variables that change the box and the machine's size.

cpus = Integer(ENV.fetch("VODBED_CPUS", 2))
memory_mb = Integer(ENV.fetch("VODBED_MEMORY_MB", 4096))

# No one box is published for every provider. The pinned version goes only with the pinned box.
use_box = lambda do |machine, name, version|
  machine.vm.box = ENV.fetch("VODBED_BOX", name)
  machine.vm.box_version = ENV.fetch("VODBED_BOX_VERSION", ENV.key?("VODBED_BOX") ? ">= 0" : version)
end

Vagrant.configure("2") do |config|
  config.vm.hostname = "vodbed"
  use_box.call(config, "bento/debian-12", "202510.26.0") # x86-64 and Apple silicon

  config.vm.provider "virtualbox" do |virtualbox|
    virtualbox.cpus = cpus
    virtualbox.memory = memory_mb
  end

  config.vm.provider "libvirt" do |libvirt, override|
    use_box.call(override, "debian/bookworm64", "12.20250126.1")
    libvirt.cpus = cpus
    libvirt.memory = memory_mb
    # Copied, since sharing needs an NFS server on the host. Excluded folders survive a new copy.
    override.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: [".venv/", "results/"]
  end

  # The guest keeps its own .venv: the host's is for another system, and shared folders lack links.
  config.vm.provision "venv", type: "shell", run: "always", privileged: false, inline: <<~SHELL
    set -e
    mkdir -p ~/venv /vagrant/.venv
    mountpoint -q /vagrant/.venv || sudo mount --bind ~/venv /vagrant/.venv
  SHELL

  config.vm.provision "setup", type: "shell", privileged: false, inline: <<~SHELL
    set -e
    sh /vagrant/scripts/setup
    sudo ln -sf /vagrant/.venv/bin/vodbed /usr/local/bin/vodbed
    grep -qx 'cd /vagrant' ~/.profile || echo 'cd /vagrant' >> ~/.profile
    vodbed doctor
  SHELL
end
