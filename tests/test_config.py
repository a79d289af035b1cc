from pathlib import Path

import pytest

from soft_stream import ConfigError, Estimator, load_config


def test_layers_go_preset_then_file_then_overrides(tmp_path):
    path = tmp_path / "c.toml"
    path.write_text('preset = "paper"\n[engine]\nz_max = 0.5\nz_min = 0.1\n')
    config = load_config(path, overrides={"engine.z_max": 0.7})
    assert (config.operator.name, config.engine.z_min, config.engine.z_max) == ("dombi", 0.1, 0.7)
    assert load_config(path, preset="default").engine.summary == "median"


def test_another_name_drops_the_old_parameters_and_the_same_one_keeps_them():
    assert load_config(overrides={"priors.av": "glos"}).priors["av"].parameters == {}
    tuned = load_config(overrides={"priors.av.tau": 0.9}).priors["av"].parameters
    assert tuned == {**load_config().priors["av"].parameters, "tau": 0.9}


@pytest.mark.parametrize("name", ["corrections", "corrections.name"])
@pytest.mark.parametrize("order", [1, -1])
def test_a_name_and_its_parameters_may_be_set_in_any_order(name, order):
    settings = {name: "calibration", "corrections.path": "~/b.json"}
    settings |= {"operator": "dombi", "operator.lam": 2}
    config = load_config(overrides=dict([*settings.items()][::order]))
    assert config.operator.as_table() == {"name": "dombi", "lam": 2}
    assert config.corrections[0].parameters == {"path": str(Path.home() / "b.json")}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_are_relative_to_the_file_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "c.toml"
    path.write_text('# Å\r\nlibraries = [{ name = "file", path = "mine.json" }]\r\n', encoding)
    assert load_config(path).libraries[0].parameters["path"] == str(tmp_path / "mine.json")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"preset": "best"}, "unknown preset 'best'; valid: default, paper"),
        ({"engin.z_max": 1}, "unknown key 'engin'; valid: .*engine"),
        ({"engine.zmax": 1}, "unknown key 'zmax'; valid: .*z_max"),
        ({"engine.z_max": "far"}, "z_max = 'far': Expected `float`"),
        ({"engine.z_max": 3}, "z_max <= 1.3"),
        ({"engine.z_max": float("nan")}, "z_max is not a number"),
        ({"engine.combine": "xor"}, "valid: and, or"),
        ({"engine": 3}, "engine must be a table"),
        ({"fuzziness.Ic.flux": 1}, "unknown key 'Ic'; valid: .*Ibc"),
        ({"fuzziness.Ia.flux": -1}, "flux must be finite and not negative"),
        ({"priors.dust": "glos"}, "unknown key 'dust'; valid: .*av"),
        ({"priors.av": "class_rates"}, "cannot be used here"),
        ({"operator": "dombie"}, "unknown operator 'dombie'; valid: .*dombi"),
        ({"operator": {"name": "dombi", "lambda": 2}}, "unknown key 'lambda'; valid: lam"),
        ({"libraries": []}, "at least one"),
        ({"libraries": "file"}, "'path' is required"),
    ],
)
def test_a_wrong_setting_says_what_is_valid(overrides, message):
    with pytest.raises(ConfigError, match=message):
        Estimator(load_config(overrides=overrides))


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"cannot read .*none\.toml"):
        load_config(tmp_path / "none.toml")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[engine]\nz_max = \n", "is not valid TOML.*line 2.*: z_max =$"),
        ("preset = “paper”".encode(), r"preset = \\u201cpaper"),
        (rb'passbands = "C:\Users\me\bands.csv"', "in 'single quotes'"),
        ('passbands = "Å.csv"'.encode("cp1252"), "save it as UTF-8"),
    ],
)
def test_a_broken_file_is_explained(tmp_path, content, message):
    (tmp_path / "bad.toml").write_bytes(content)
    with pytest.raises(ConfigError, match=rf"bad\.toml .*{message}"):
        load_config(tmp_path / "bad.toml")
