import subprocess
import sys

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
