import json
import tomllib
from pathlib import Path

import pytest
from stores import command, replayed, traffic

from soft_stream import Estimator, SoftStreamError, load_config
from soft_stream.cli.options import parse_setting

EXAMPLE = Path(__file__).parents[2] / "examples/config.toml"
CHANGES = {"operator": "yager", "operator.p": 3, "formats.elasticc.zero_point": 30.0}


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], {}),
        (
            ["--preset=paper", "--z-max=0.6"],
            {"preset": "paper", "overrides": {"engine.z_max": 0.6}},
        ),
        ([f"--set={key}={value}" for key, value in CHANGES.items()], {"overrides": CHANGES}),
        (["--config", EXAMPLE], {"path": EXAMPLE}),
    ],
)
def test_what_it_prints_loads_back_to_the_same_settings(options, expected, tmp_path):
    (saved := tmp_path / "saved.toml").write_text(command("config", "show", *options))
    assert load_config(saved) == load_config(**expected)


def test_a_relative_path_still_works_from_a_file_saved_elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("pz.csv").write_text("z,p\n0.1,1\n0.2,1\n")
    Path("elsewhere").mkdir()
    text = command("config", "show", "--set", 'priors.z={name="tabulated", path="pz.csv"}')
    Path("elsewhere/saved.toml").write_text(text)
    assert Estimator(load_config("elsewhere/saved.toml")).provenance["priors"]["z"]["fingerprint"]


def test_json_holds_the_same():
    assert json.loads(command("config", "show", "--json")) == tomllib.loads(
        command("config", "show")
    )


def test_a_store_shows_its_own(tmp_path):
    config = load_config(overrides={"engine.z_max": 0.4})
    store = replayed(traffic(1, 1), tmp_path / "soft.db", Estimator(config))
    assert load_config(overrides=tomllib.loads(command("config", "show", "--db", store))) == config


@pytest.mark.parametrize(
    "setting",
    [
        *("operator=dombie", "priors.av.tau=-1", "selection.colour=1", "formats.ztf.colour=1"),
        *("priors.av=class_rates", "passbands=absent.csv", "libraries=[bundled, paper]"),
    ],
)
def test_a_setting_that_a_run_would_refuse_is_refused(setting):
    with pytest.raises(SoftStreamError):
        command("config", "show", "--set", setting)


@pytest.mark.parametrize(
    ("text", "value"),
    [(".5", 0.5), ("-1.", -1.0), ("False", False), ("[a, b_c]", ["a", "b_c"]), ("a.csv", "a.csv")],
)
def test_a_value_need_not_be_strict_toml(text, value):
    assert parse_setting(f"key={text}") == ("key", value)
