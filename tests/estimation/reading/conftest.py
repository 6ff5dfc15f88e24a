import pytest

from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Read text or bytes as a file, with these keys of [data]."""
    folder = tmp_path_factory.mktemp("reading")

    def read(content, name="birds.csv", **options):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_records(path, DataOptions(**options))

    return read


@pytest.fixture(scope="session")
def refusal(read):
    """The message with which a file is refused."""

    def refusal(content, name="birds.csv", **options):
        with pytest.raises(InputError) as caught:
            read(content, name, **options)
        assert name in str(caught.value)
        return str(caught.value)

    return refusal
