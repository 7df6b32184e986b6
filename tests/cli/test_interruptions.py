"""Commands that are stopped by a signal, a closed pipe or a bad row in a feed."""

import os
import signal
import subprocess

import pytest
from command_line import LSHDB, running, wait_until
from oracle import clustered_rows

import lshdb


def test_a_closed_pipe_ends_quietly(path):
    lshdb.build(path, clustered_rows(0, 4000)).close()
    with subprocess.Popen([*LSHDB, "export", path], stdout=-1, stderr=-1) as process:
        process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.slow
def test_an_interrupted_job_leaves_no_output_file(path, tmp_path, stop, status):
    lshdb.build(path, [("hub", leaf) for leaf in range(50_000)], bands=4).close()
    with running("pairs", path, "--threshold", "1", "-o", tmp_path / "o") as job:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob("o*")))
        job.send_signal(stop)
        assert job.wait() == status
    assert list(tmp_path.glob("o*")) == []


def test_a_terminated_build_leaves_no_draft(tmp_path):
    rows = "".join(f"{number} hub\n" for number in range(50_000))
    (tmp_path / "edges").write_text(rows)
    with running("build", tmp_path / "i", tmp_path / "edges", "--bands", "2000") as job:
        wait_until(lambda: any(file.stat().st_size for file in tmp_path.glob("i*")))
        job.terminate()
        assert job.wait() == 143
    assert os.listdir(tmp_path) == ["edges"]


@pytest.mark.parametrize("job", ["build", "pairs", "clean"])
@pytest.mark.slow
def test_a_killed_job_leaves_no_temporary_file(tmp_path, monkeypatch, job):
    monkeypatch.delenv("TMPDIR", raising=False)
    edges, index, folder = tmp_path / "edges", tmp_path / "index", tmp_path / "it's $HOME *"
    edges.write_text("".join(f"{number} hub\n" for number in range(50_000)))
    lshdb.build(index, edges, bands=4).close()
    folder.mkdir()
    (folder / "other").touch()
    arguments = {
        "build": [folder / "new", edges, "--bands", "2000"],
        "pairs": [index, "--threshold", "1", "-o", folder / "pairs.csv"],
        "clean": ["-", "-o", folder / "clean.txt"],
    }
    with running(job, *arguments[job], stdin=-1, start_new_session=True) as process:
        wait_until(lambda: len([each for each in folder.rglob("*") if each.is_file()]) > 1)
        os.killpg(process.pid, signal.SIGKILL)
        assert process.wait() == -signal.SIGKILL
    wait_until(lambda: os.listdir(folder) == ["other"])


def test_a_build_needs_no_shell(path, monkeypatch):
    monkeypatch.setattr("lshdb.watchdog._SHELL", str(path.parent / "absent"))
    with lshdb.build(path, [("a", "b")]) as index:
        assert index.get("a") == {"b"}


@pytest.mark.parametrize(
    ("stop", "status"), [(None, 1), (signal.SIGINT, 130), (signal.SIGTERM, 143)]
)
@pytest.mark.slow
def test_a_feed_commits_when_it_pauses_and_says_what_is_committed(small, stop, status):
    interrupted = stop is not None
    with (
        lshdb.open(small) as index,
        running("add", small, "-", "--batch", "100", stdin=-1, stderr=-1, bufsize=0) as feed,
    ):
        feed.stdin.write(b"p q\nr s\n")
        wait_until(lambda: "r" in index)
        if interrupted:
            feed.send_signal(stop)
        else:
            feed.stdin.write(b"t u\nalone\nv w\n")
        assert feed.wait() == status
        assert f"the first {3 - interrupted} rows" in feed.stderr.read().decode()
        assert ("t" in index, "v" in index) == (not interrupted, False)
