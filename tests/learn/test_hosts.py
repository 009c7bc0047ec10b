"""Two processes on loopback. Gloo connects by host name, so they get a network namespace."""

import shutil
import subprocess
import sys

import pytest

from tests import support

ISOLATED = ["unshare", "-n", "-u", sys.executable, "-c"]
LOOPBACK = """
import fcntl, socket, struct
socket.sethostname("localhost")
fcntl.ioctl(socket.socket(), 0x8914, struct.pack("16sH22x", b"lo", 0x41))  # bring lo up
"""
TWO_HOSTS = """
import subprocess, sys
victim, *args = sys.argv[1:]
hosts = [
    subprocess.Popen(
        [sys.executable, "-m", "jzero.run", *args, "--devices", "1", "--hosts", "2",
         "--coordinator", "127.0.0.1:29500", "--host-id", str(i)],
        stdout=subprocess.PIPE, text=True,
    )
    for i in range(2)
]
try:
    if victim:
        next(line for line in hosts[0].stdout if line.startswith("iteration 3 "))
        hosts[int(victim)].kill()
    print([host.wait(240) for host in hosts], "iteration" in hosts[1].stdout.read())
finally:
    for host in hosts:
        host.kill()
"""


def two_hosts(victim, *args):
    command = [*ISOLATED, LOOPBACK + TWO_HOSTS, victim, *map(str, args)]
    return subprocess.run(command, capture_output=True, text=True)


def test_two_hosts_train_as_one_and_resume_after_one_is_killed(tmp_path, trained):
    if not shutil.which("unshare") or subprocess.run([*ISOLATED, LOOPBACK]).returncode:
        pytest.skip("network namespaces are unavailable")
    out, options = tmp_path / "run", support.TINY | {"iterations": support.ITERATIONS}
    killed = two_hosts("1", *support.flags(options), "--out", out, "--checkpoint-seconds", 0)
    assert killed.stdout.strip() == "[1, -9] False", killed.stderr
    assert "error: lost contact with another host" in killed.stderr
    assert "Traceback" not in killed.stderr

    # Had the hosts' weights drifted apart, neither ending could equal the run on one host.
    alone = shutil.copytree(out, tmp_path / "alone")
    support.assert_same_run(support.resume(alone), trained)
    resumed = two_hosts("", "--out", out, "--resume")
    assert resumed.stdout.strip() == "[0, 0] False", resumed.stderr
    support.assert_same_run(out, trained)
