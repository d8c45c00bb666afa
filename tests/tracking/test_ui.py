import subprocess
import sys

from cfpipe.cli import stored_commands
from cfpipe.support.errors import CfpipeError
from cfpipe.tracking import ui
from tests.processes import free_port

LATE_SERVER = "import socket, time; time.sleep(0.6); socket.create_server(('127.0.0.1', {})).accept(); time.sleep(9)"


def test_a_slow_server_is_called_slow_once_and_waited_for(monkeypatch, capsys):
    monkeypatch.setattr(ui, "_SLOW_SECONDS", 0)
    port = free_port()
    with subprocess.Popen([sys.executable, "-c", LATE_SERVER.format(port)]) as server:
        answered = ui._answers(server, port)
        server.kill()
    assert answered
    assert capsys.readouterr().err.count("slow to start") == 1


def test_a_study_that_is_not_there_is_refused(command):
    assert "There is no folder multirun" in command("ui", "multirun/none", status=2).stderr


def test_a_word_comes_before_the_study_is_logged(command, stored, monkeypatch):
    def unreachable(folder, target):
        raise CfpipeError("no store")

    monkeypatch.setattr(stored_commands, "_tracked", unreachable)
    assert command("ui", str(stored("method=f_ppc drops=1")), status=1).stderr.startswith("Bringing the runs of s")
