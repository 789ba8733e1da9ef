"""`python -m vodbed`."""

import sys

from vodbed.cli.main import main

sys.exit(main())
