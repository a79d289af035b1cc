import numpy as np
import pytest

from soft_stream.engine import compiled


def double(values):
    return values[0] * 2


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_CACHE", tmp_path)
    return tmp_path


def loads_from_cache():
    """Whether a new start finds the compiled code. It must work either way."""
    function = compiled.compiled(double)
    assert function(np.ones(1)) == 2
    return bool(function.stats.cache_hits)


def test_the_second_start_does_not_compile(folder):
    assert [loads_from_cache(), loads_from_cache()] == [False, True]


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("share", [0, 0.5])
def test_a_half_written_file_is_replaced(folder, pattern, share):
    loads_from_cache()
    (path,) = folder.rglob(pattern)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    assert [loads_from_cache(), loads_from_cache()] == [False, True]


def test_it_works_when_the_cache_cannot_be_saved(folder):
    loads_from_cache()
    (path,) = folder.rglob("*.nbi")
    path.unlink()
    path.mkdir()
    assert not loads_from_cache()
