import subprocess

STUDY = ("study", "handling-time", "--quick")
COMMAND = "from scenarios.cli.main import run; run()"


def test_a_killed_study_resumes_to_the_same_end(
    tmp_path, foodweb, start_python, wait_for, contents
):
    alone, killed = tmp_path / "alone", tmp_path / "killed"
    assert foodweb(*STUDY, "--out", alone, "--jobs", 1).status == 0

    process = start_python(
        "-c", COMMAND, *STUDY, "--out", killed, "--jobs", 1, stderr=subprocess.DEVNULL
    )
    wait_for(lambda: any(killed.glob("runs/*/runs/*/replicate-*.csv")))
    process.kill()
    process.wait()
    assert not (killed / "report.html").exists()

    assert foodweb(*STUDY, "--out", killed, "--jobs", 1).status == 0
    assert contents(killed) == contents(alone)
