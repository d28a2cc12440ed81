"""What the command makes of its launcher, and of its binding. RNBPG names the binary."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

RNBPG = os.environ["RNBPG"]
FIT = "fit a.npy --target-file b.npy --lambda 1 --no-intercept --tol 1e-3 --json"
COUNTS = ("RNBPG_NUM_THREADS", "RNBPG_OVERSUBSCRIBE", "OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK")


def core_of(cpu):
    return Path(f"/sys/devices/system/cpu/cpu{cpu}/topology/thread_siblings_list").read_text()


# A CPU on each of two cores.
PAIR = list({core_of(cpu): str(cpu) for cpu in sorted(os.sched_getaffinity(0))}.values())[:2]


class Launch(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = cls.enterClassContext(tempfile.TemporaryDirectory())
        # Each half has work for three threads.
        cls.start("", "generate a.npy --target-file b.npy --rows 1000 --cols 600 --nonzeros 5")

    @classmethod
    def start(cls, launcher, arguments):
        return subprocess.run(
            [*launcher.split(), RNBPG, *arguments.split()],
            check=True,
            capture_output=True,
            text=True,
            stdin=subprocess.DEVNULL,
            cwd=cls.folder,
            env={name: value for name, value in os.environ.items() if name not in COUNTS},
        )

    def threads(self, launcher, flags=""):
        done = self.start(launcher, f"{FIT} {flags}")
        found = json.loads(done.stdout)
        self.assertEqual(
            done.stderr.count("--bind-to none"), found["thread_limit"] == "mpi_binding"
        )
        return found["threads"], found["thread_limit"]

    @unittest.skipIf(len(PAIR) < 2, "one core leaves nothing to bind")
    def test_binding_that_costs_threads_is_warned_of_with_its_cure(self):
        self.assertEqual(self.threads("mpirun -n 1 --bind-to hwthread"), (1, "mpi_binding"))
        bound = "mpirun -n 2 --bind-to hwthread"
        self.assertEqual(self.threads(bound, "--threads 2"), (1, "mpi_binding"))
        self.assertEqual(self.threads(bound, "--threads 1"), (1, "argument"))
        self.assertEqual(self.threads("mpirun -n 2 --bind-to none", "--threads 2"), (2, "argument"))
        self.assertGreater(self.threads("mpirun -n 1 --bind-to none")[0], 1)

    @unittest.skipIf(len(PAIR) < 2, "one core leaves nothing to divide")
    def test_ranks_divide_their_cpuset(self):
        launcher = f"mpirun -n 2 --bind-to none taskset -c {','.join(PAIR)}"
        self.assertEqual(self.threads(launcher), (1, "ranks"))
        self.assertEqual(self.threads(f"{launcher} env OMP_NUM_THREADS=2"), (2, "omp_num_threads"))

    def test_rnbpg_mpi_overrides_what_the_launcher_says(self):
        alone = self.start("mpirun -n 2 env RNBPG_MPI=0", FIT)
        self.assertEqual((alone.stdout.count('"objective"'), alone.stderr.count("alone")), (2, 0))
        # Each MPI finds its ranks without the other's variable, which hides them from the command.
        is_open_mpi = b"Open" in subprocess.check_output(["mpirun", "--version"])
        if is_open_mpi:
            hidden = "mpirun -n 2 env -u OMPI_COMM_WORLD_SIZE PMI_SIZE=1"
        else:
            hidden = "mpirun -n 2 env OMPI_COMM_WORLD_SIZE=1"
        self.assertEqual(self.start(hidden, FIT).stdout.count('"objective"'), 2)
        forced = self.start(f"{hidden} RNBPG_MPI=1", FIT)
        self.assertEqual(json.loads(forced.stdout)["mpi"]["ranks"], 2)

    def test_slurm_tasks_are_warned_of_only_if_they_work_alone(self):
        tasks = "env SLURM_STEP_NUM_TASKS=2"
        self.assertIn("srun --mpi=pmix", self.start(tasks, FIT).stderr)
        self.assertNotIn("alone", self.start(f"mpirun -n 2 {tasks}", FIT).stderr)


if __name__ == "__main__":
    unittest.main()
