import pytest

from streamer.cli import main


@pytest.fixture(scope="session")
def simulated(tmp_path_factory):
    """A capture of a short simulated run, by its further arguments."""
    made = {}

    def capture(*arguments):
        if arguments not in made:
            made[arguments] = path = tmp_path_factory.mktemp("capture") / "run.mcap"
            assert main(["simulate", "run", "--duration", "16", "--out", str(path), *arguments]) == 0
        return made[arguments]

    return capture
