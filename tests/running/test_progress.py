from cfpipe.running import progress


def test_a_long_wait_for_the_first_drop_is_explained_once(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_NOTICE", 0)
    with progress.Progress(points=2, drops=2) as shown:
        for title in ("first", "second"):
            shown.start_point(title, 1)
            shown._notice.join()
            shown.end_point("done")
    assert capsys.readouterr().err.count("compiled") == 1
