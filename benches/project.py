"""What adding a round costs as a project grows, and what its report costs at 1 km."""
import statistics

from timing import PROGRAM, measure

ROUND_M = 5


def run(options, rounds=1000, report_at=200, program=PROGRAM):
    site, project = options.scratch / "site", options.scratch / "project"
    measure([program, "synth", "--out", site, "--rounds", rounds, "--length", rounds * ROUND_M, "--width", 3.5,
             "--density", 600, "--mean", 130, "--cov", 0.2, "--no-thin-patch"])
    measure([program, "project", "init", project, "--axis", site / "axis.csv", "--design", site / "design.toml"])
    runs = []
    for k in range(1, rounds + 1):
        runs.append(measure([program, "project", "add", project, f"R{k}", "--rock", site / f"{k}-rock.laz",
                             "--lining", site / f"{k}-lining.laz", "--bolts", site / f"{k}-bolts.csv"]))
        # The first few have fewer neighbours to be laid on.
        if k in (10, report_at, rounds):
            seconds, cpu, megabytes = (statistics.median(run[column] for run in runs[-5:]) for column in range(3))
            print(f"adding round {k:4}: {seconds:.2f} s, {cpu:.2f} s of CPU, {megabytes:.0f} MB", flush=True)
        if k == report_at:
            report = measure([program, "project", "report", project, "--out", options.scratch / "result"])
            size = sum(file.stat().st_size for file in project.rglob("*")) / 1e6
            print(f"the report of {k * ROUND_M} m: {report.seconds:.0f} s, {report.cpu_seconds:.0f} s of CPU, "
                  f"{report.megabytes:.0f} MB; the project takes {size:.0f} MB. {report.output.splitlines()[0]}", flush=True)
