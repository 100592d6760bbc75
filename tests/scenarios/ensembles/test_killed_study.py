import subprocess

import psutil

STUDY = ("study", "handling-time", "--quick")
COMMAND = "from scenarios.cli.main import run; run()"


def test_a_killed_study_resumes_to_the_same_end(
    tmp_path, foodweb, start_python, wait_for, all_ended, contents
):
    alone, killed = tmp_path / "alone", tmp_path / "killed"
    assert foodweb(*STUDY, "--out", alone, "--jobs", 1).status == 0

    process = start_python(
        "-c", COMMAND, *STUDY, "--out", killed, "--jobs", 2, stderr=subprocess.DEVNULL
    )
    wait_for(lambda: any(killed.glob("runs/*/runs/*/replicate-*.csv")))
    workers = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    wait_for(lambda: all_ended(workers))
    assert not (killed / "report.html").exists()

    assert foodweb(*STUDY, "--out", killed, "--jobs", 1).status == 0
    assert contents(killed) == contents(alone)
