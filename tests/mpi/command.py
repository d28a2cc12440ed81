"""The command under mpirun, against the same command without it. RNBPG names the binary."""

import json
import os
import random
import signal
import struct
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

RNBPG = os.environ["RNBPG"]


def run(ranks, arguments):
    """Runs on so many ranks, on none without mpirun, or on one in each of a list of folders."""
    command = [RNBPG, *arguments.split()]
    if isinstance(ranks, list):
        parts = [[":", "-n", "1", "-wdir", Path(place).absolute(), *command] for place in ranks]
        command = ["mpirun", *[word for part in parts for word in part][1:]]
    elif ranks:
        command = ["mpirun", "-n", str(ranks), *command]
    return subprocess.run(
        command, check=False, capture_output=True, text=True, stdin=subprocess.DEVNULL
    )


def write_table(path, rows, columns):
    """A number, three classes in order, two classes, a weight and a fold for each row."""
    draw = random.Random(1)
    lines = ["y,kind,sign,w,fold," + ",".join(f"x{j}" for j in range(columns))]
    for row in range(rows):
        kind = 3 * row // rows
        x = [draw.gauss(kind * (j % 3 == 0), 1) for j in range(columns)]
        y = x[0] - 2 * x[-1] + draw.gauss(0, 1)
        own = [y, "abc"[kind], int(y > 0), 1 + row % 3, 10 * (4 * row // rows) + row % 2]
        lines.append(",".join(map(str, own + x)))
    Path(path).write_text("\n".join(lines) + "\n")


def write_sparse(path, rows, columns):
    """Positive entries, with the classes in order so that ranks get unlike samples."""
    draw, lines = random.Random(2), []
    for _ in range(rows):
        entries = {j: draw.random() / 3 for j in sorted(draw.sample(range(1, columns), 30))}
        score = sum(value * (j % 3 - 1) for j, value in entries.items()) + draw.gauss(0.2, 0.3)
        lines.append(f"{int(score > 0)} " + " ".join(f"{j}:{x}" for j, x in entries.items()))
    Path(path).write_text("\n".join(sorted(lines)) + "\n")


def table(target, *kept):
    dropped = {"y", "kind", "sign", "w", "fold"} - {target, *kept}
    return f"t.csv --target {target} " + " ".join(f"--drop {name}" for name in sorted(dropped))


def flat(value):
    return [x for item in value for x in flat(item)] if isinstance(value, list) else [value]


class Command(unittest.TestCase):
    def setUp(self):
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.addCleanup(os.chdir, Path.cwd())
        os.chdir(folder.name)
        write_table("t.csv", 90, 7)

    def result(self, ranks, arguments, status=0):
        done = run(ranks, arguments + " --json")
        self.assertEqual(done.returncode, status, done.stderr)
        found = json.loads(done.stdout)
        self.assertEqual(found.get("mpi", {"ranks": 1})["ranks"], max(ranks, 1))
        return found

    def assert_close(self, found, expected, tolerance):
        for own, other in zip(flat(found), flat(expected), strict=True):
            self.assertAlmostEqual(own, other, delta=tolerance * max(abs(other), 1))

    def assert_as_alone(self, arguments, counts, keys=("coefficients", "intercept")):
        alone = self.result(0, arguments + " --tol 1e-10")
        for ranks in counts:
            with self.subTest(arguments=arguments, ranks=ranks):
                found = self.result(ranks, arguments + " --tol 1e-10")
                fits = zip(found.get("path", [found]), alone.get("path", [alone]), strict=True)
                for own, other in fits:
                    self.assert_close(own["objective"], other["objective"], 2e-10)
                    self.assert_close([own[k] for k in keys], [other[k] for k in keys], 1e-3)

    def assert_refused(self, ranks, arguments, cause, status=1):
        done = run(ranks, arguments)
        errors = [line for line in done.stderr.splitlines() if line.startswith("error:")]
        self.assertEqual((done.returncode, done.stdout, len(errors)), (status, "", 1), done.stderr)
        self.assertRegex(errors[0], cause)

    def test_generated_problems_reach_their_known_optimum(self):
        files = {"a.npy": "--target-file b.npy", "a.svm": ""}
        for name, target in files.items():
            optimum = self.result(0, f"generate {name} {target} --rows 101 --cols 200")["optimum"]
            for ranks in (1, 2, 3):
                found = self.result(ranks, f"fit {name} {target} --lambda 1 --no-intercept")
                self.assert_close(found["objective"], optimum, 1e-6)

    def test_fits_are_those_of_one_process(self):
        for arguments in (
            table("y", "w") + " --weights w --standardize --penalty elastic-net",
            table("y") + " --method rnbpg --lambda-ratio 0.1",
            table("kind") + " --loss logistic --class-weights balanced",
            table("sign") + " --loss smoothed-hinge",
            table("sign") + " --loss squared-hinge --method rbcd-ls --lambda 100",
            table("kind", "w") + " --loss hinge --weights w --penalty-factors 1,2,3,4,5,6,7",
        ):
            self.assert_as_alone("fit " + arguments, (2, 3))

    def test_paths_and_cross_validations_are_those_of_one_process(self):
        self.assert_as_alone(f"path {table('y')} --lambdas 100,10,1", (2, 3))
        self.assert_as_alone(f"path {table('sign')} --loss hinge --lambdas 10,1", (3,))
        for arguments in (
            table("y"),
            table("y", "fold") + " --fold-column fold",
            table("kind") + " --loss hinge --measure loss --folds 3",
        ):
            keys = ("fold_errors", "coefficients")
            self.assert_as_alone(f"cv {arguments} --lambdas 30,3", (3,), keys)

    def test_joint_fits_are_those_of_one_process(self):
        # The classes come in order, so neither of two ranks has all three.
        self.assert_as_alone(f"fit {table('kind')} --loss multinomial --lambda 2", (2,))
        self.assert_as_alone(f"fit {table('y', 'sign')} --target sign --penalty group", (2,))

    def test_cox_fits_are_those_of_one_process(self):
        # Risk sets and ties span the ranks, as does the second of the three strata.
        cox = f"fit {table('fold', 'sign', 'kind')} --loss cox --event sign --lambda 2"
        for arguments in ("--drop kind", "--strata kind --ties breslow"):
            self.assert_as_alone(f"{cox} {arguments}", (2,))

    def test_explanations_are_those_of_one_process(self):
        for arguments in (
            table("y", "w") + " --weights w",
            table("kind") + " --loss multinomial",
            table("sign") + " --loss hinge",
            table("fold", "sign") + " --loss cox --event sign",
        ):
            cv = f"cv {arguments} --lambdas 10,3 --tol 1e-10 --report r.html"
            alone, found = self.result(0, cv), self.result(3, cv)
            for key in ("quality", "held_out_quality"):
                self.assertEqual(found[key].keys(), alone[key].keys())
                self.assert_close([*found[key].values()], [*alone[key].values()], 1e-3)
            effects = [[row["effect"] for row in run["effects"]] for run in (found, alone)]
            self.assert_close(*effects, 1e-3)

    def test_sparse_svms_are_those_of_one_process_in_few_rounds(self):
        write_sparse("s.svm", 3000, 1500)
        for loss in ("hinge", "smoothed-hinge"):
            fit = f"fit s.svm --loss {loss}"
            self.assertLess(self.result(2, f"{fit} --lambda 2")["mpi"]["rounds"], 300)
            self.assert_as_alone(f"{fit} --lambda 2", (2, 3))
            self.assert_as_alone(f"{fit} --lambda 2000 --standardize --no-intercept", (2,))
        self.assert_as_alone("path s.svm --loss squared-hinge --lambdas 10,3", (2,))
        self.assert_as_alone("fit s.svm --loss squared-hinge --lambda 9 --gram-limit 300K", (2,))
        Path("two.svm").write_text("0 1:1 2:5\n1 1:3 3:2\n")
        self.assert_as_alone("fit two.svm --loss squared-hinge", (3,))

    def test_a_rank_may_have_no_rows_or_no_columns(self):
        Path("two.csv").write_text("y,a,b\n0,1,5\n1,3,2\n")
        for model in ("--penalty l2", "--loss logistic --penalty l2", "--loss hinge"):
            self.assert_as_alone(f"fit two.csv --target y {model}", (3,))

    def test_a_model_saved_on_three_ranks_is_whole(self):
        for loss in ("hinge", "squared-hinge"):
            fit = f"fit {table('sign')} --loss {loss}"
            first = self.result(3, f"{fit} --tol 1e-10 --model m.json")
            self.assertEqual(len(json.loads(Path("m.json").read_text())["rules"][0]["dual"]), 90)
            again = self.result(2, f"{fit} --warm-start m.json")
            self.assertEqual(again["iterations"], 0)
            self.assert_close(again["coefficients"], first["coefficients"], 1e-9)

    def test_bad_input_on_one_rank_ends_all_with_one_message(self):
        fit = "fit " + table("y")
        Path("other").mkdir()
        self.assert_refused([".", "other", "."], fit, "on rank 1: t.csv")
        write_table("other/t.csv", 80, 7)
        self.assert_refused([".", ".", "other"], fit, "ranks 0 and 2 differ")
        run(0, "generate a.npy --target-file b.npy --rows 9 --cols 4")
        Path("a.npy").write_bytes(Path("a.npy").read_bytes()[:-8] + struct.pack("d", float("nan")))
        cause = "a.npy: on rank 2: .*row 2, column 3.*NaN.*row 0 is the file's 6"
        self.assert_refused(3, "fit a.npy --target-file b.npy", cause)
        self.assert_refused(2, fit + " --model absent/m.json", "absent/m.json")

    def test_a_mistake_that_all_ranks_share_is_told_once(self):
        self.assert_refused(3, "fit absent.csv", "^error: absent.csv")
        self.assert_refused(3, "fit t.csv --nonsense", "--nonsense", status=2)
        self.assert_refused(2, "fit -", "standard input needs a single process", status=2)
        self.assert_refused(2, "demo", "needs a single process", status=2)

    def test_a_killed_run_continues_on_another_number_of_ranks(self):
        run(0, "generate a.svm --rows 20 --cols 40")
        fit = "fit a.svm --lambda 1e-5"
        # Coordinate descent crawls at this strength.
        slow = f"{fit} --method rbcd --block-size 1 --checkpoint saved --checkpoint-every 0"
        shell = f'echo $$ >rank-${{OMPI_COMM_WORLD_RANK:-$PMI_RANK}}; exec "$RNBPG" {slow}'
        saved = Path("saved/fit-1.json")
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        with subprocess.Popen(["mpirun", "-n", "3", "sh", "-c", shell], **quiet) as job:
            while job.poll() is None:
                if saved.exists() and json.loads(saved.read_text())["rules"][0]["values"]:
                    break
                time.sleep(0.05)
            os.kill(int(Path("rank-1").read_text()), signal.SIGKILL)
        self.assertNotEqual(job.returncode, 0)
        last = json.loads(saved.read_text())
        self.assertEqual(last["status"], "cancelled")
        start = self.result(2, f"{fit} --checkpoint saved --max-epochs 0", status=3)
        self.assert_close(start["objective"], last["objective"], 1e-9)
        self.assertLess(start["objective"], self.result(0, f"{fit} --max-epochs 0", 3)["objective"])
        end = self.result(2, f"{fit} --checkpoint saved")
        self.assertAlmostEqual(end["objective"] / self.result(0, fit)["objective"], 1, delta=2e-6)

    def test_a_cross_validation_repeats_only_what_was_not_saved(self):
        cv = f"cv {table('sign')} --loss hinge --measure loss --lambdas 30,3 --checkpoint saved"
        first = self.result(3, cv)
        # Without a single epoch, only a fit that was saved can converge.
        self.assert_close(self.result(0, cv + " --max-epochs 0")["errors"], first["errors"], 1e-9)
        Path("saved/fold-2-fit-2.json").unlink()
        statuses = flat(self.result(2, cv + " --max-epochs 0", status=3)["fold_statuses"])
        self.assertEqual([k for k, status in enumerate(statuses) if status != "converged"], [3])
        self.assert_refused(2, cv + " --no-intercept", "another model")
        Path("saved/fit-1.json").write_text("{")
        self.assert_refused(2, cv, "fit-1.json.*damaged")


if __name__ == "__main__":
    unittest.main()
