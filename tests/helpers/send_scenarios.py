"""RTP and a NACK over loopback, from a socket whose segmentation offload the kernel refuses."""

import socket
from random import Random

from vodbed.nodes.rtp import RtpSocket, payloads_of
from vodbed.system import sockets
from vodbed.system.batches import BatchReceiver, BatchSender

SO_NO_CHECK = 11  # the kernel segments only datagrams that have checksums
TO = "127.0.0.1", 5004


class CountingSocket(socket.socket):
    sendmsg_calls = 0

    def sendmsg(self, *arguments):
        self.sendmsg_calls += 1
        return super().sendmsg(*arguments)


def nack_then_video(video, first_ts_packet, end_ts_packet, refuse):
    """The video's bytes, the datagrams that arrive, and the calls of sendmsg that it took."""
    data = Random(1).randbytes(video.ts_packets * 188)
    with sockets.open_udp(TO[1]) as receiver, CountingSocket(type=socket.SOCK_DGRAM) as sender:
        sender.setsockopt(socket.SOL_SOCKET, SO_NO_CHECK, refuse)
        rtp = RtpSocket(sender)
        sockets.send(sender, [b"nack"], TO)
        payloads = payloads_of(memoryview(data), first_ts_packet, end_ts_packet)
        rtp.send(7, video, first_ts_packet, payloads, TO)
        arrived = [datagram for datagram, _ in sockets.datagrams(receiver)]
        return data, arrived, sender.sendmsg_calls


def batch_received(datagrams):
    """The sizes, headers and payloads of three reads of at most three datagrams."""
    with sockets.open_udp(TO[1]) as receiver, sockets.open_udp(0) as sender:
        BatchSender(sender).send_udp(datagrams, TO)
        reader = BatchReceiver(header_bytes=2, payload_bytes=3, most=3)
        return [
            (reader.receive(receiver), bytes(reader.headers), bytes(reader.payloads))
            for _ in range(3)
        ]


def batch_errors():
    """What a batch raises with no route, which is a loss, and with no port, which is a bug."""
    raised = []
    with sockets.open_udp(0) as sender:
        for address in (("10.0.0.1", 5004), ("127.0.0.1", 0)):
            try:
                BatchSender(sender).send_udp([b"a", b"b"], address)
                raised.append(None)
            except OSError as error:
                raised.append(error.errno)
    return raised
