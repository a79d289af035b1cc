import gzip

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time
from photometry_files import POINTS, as_text, points_of, read, read_points, write

from soft_stream import Context, InputError

SNANA = """SURVEY: SDSS   # the survey
SNID: 17
RA: 10.5 deg
DECL: -1.25 deg
MWEBV: 0.02 MW E(B-V)
REDSHIFT_HELIO: 0.12 +- 0.001 (Helio)
NOBS: 2
VARLIST: MJD FLT FIELD FLUXCAL FLUXCALERR Zpt
OBS: 53000.5 g NULL 100.0 5.0 31.0
DETECTION: 1
OBS: 53001.5 r NULL -3.0 6.0 31.0  # cloud
END:
"""
SALT2 = """@SN 17.0
@MWEBV 0.02
@Z_HELIO 0.12
#Date : MJD
#Flux :
#Fluxerr :
#ZP :
#Filter :
#MagSys :
#end
53000.5 10.0 0.5 25 SDSS::g AB
53001.5 -0.3 0.6 25 SDSS::r AB
"""
SN17 = [(53000.5, "sdssg", 100, 5, False), (53001.5, "sdssr", -3, 6, False)]
SALT2_OF_SNCOSMO = SALT2.replace("#Flux", "#FluxPsf").replace("#end", "#end :")


@pytest.mark.parametrize("text", [SNANA, SALT2, SALT2_OF_SNCOSMO])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_survey_text_formats(tmp_path, text, encoding):
    target = read(write(tmp_path, text.encode(encoding), "any.name"), survey="ztf")["17"]
    assert points_of(target) == SN17
    assert (target.context.mwebv, target.context.z) == (0.02, None)


def test_a_headers_redshift_is_used_on_request(tmp_path):
    context = read(write(tmp_path, SNANA), file_redshift=True)["17"].context
    assert context == Context("17", 10.5, -1.25, 0.02, 0.12, 0.001)


def test_a_truncated_or_joined_snana_file_is_noticed(tmp_path, caplog):
    read(write(tmp_path, SNANA[: SNANA.index("DETECTION")]))
    assert "has 1 of its 2 rows" in caplog.text
    with pytest.raises(InputError, match="line 14: a second object begins"):
        read(write(tmp_path, SNANA + SNANA.replace("17", "18")))


def test_early_snls_releases_are_not_taken_for_ab(tmp_path):
    path = write(tmp_path, "PHOTOMETRY_VERSION: Ast06\n" + SNANA.replace("SDSS", "SNLS"))
    with pytest.raises(InputError, match="--zpsys vega"):
        read(path)
    assert read(path, zpsys="vega")["17"].curve.flux[0] == pytest.approx(100 * 10 ** (0.4 * 0.098))


def test_salt2_with_a_file_for_each_band(tmp_path):
    head = "@INSTRUMENT SDSS\n@MAGSYS AB\n#Date :\n#Flux :\n#Fluxerr :\n#ZP :\n#end\n"
    write(tmp_path, f"@BAND g\n{head}53000.5 100 5 27.5", "lc2fit_g.dat")
    write(tmp_path, f"@BAND r\n{head}53001.5 -3 6 27.5", "lc2fit_r.dat")
    assert read_points(tmp_path) == {tmp_path.name: SN17}
    write(tmp_path, "NAME 17\nRedshift 0.12\nMWEBV 0.02\n", "lightfile")
    write(tmp_path, "1 1\n0.04\n", "weightmat_g.dat")
    (target,) = read(tmp_path, file_redshift=True).values()
    assert (target.context, points_of(target)) == (Context("17", mwebv=0.02, z=0.12), SN17)


def write_pair(folder, last=5):
    head = {"SNID": ["16", "17", "18"], "MWEBV": [0.01, 0.02, 0.03]}
    head |= {"PTROBS_MIN": [1, 3, 6], "PTROBS_MAX": [1, last - 1, 5]}
    phot = {"MJD": [52000, -777, 53000.5, 53001.5, -777], "BAND": ["SDSS-i", "-", "g ", "r ", "-"]}
    phot |= {"FLUXCAL": [1.0, -777, 100, -3, -777], "FLUXCALERR": [1.0, -777, 5, 6, -777]}
    primary = fits.PrimaryHDU(header=fits.Header({"SURVEY": "SDSS", "PHOTFILE": "X_PHOT.FITS"}))
    paths = folder / "X_HEAD.FITS", folder / "X_PHOT.FITS.gz"
    for path, columns in zip(paths, (head, phot), strict=True):
        fits.HDUList([primary, fits.BinTableHDU(Table(columns))]).writeto(path)
    return paths


def test_snana_head_and_phot_by_either_name_or_both(tmp_path, caplog):
    head, phot = write_pair(tmp_path)
    for sources in [head], [phot], [head, phot], [tmp_path]:
        targets = read(*sources)
        assert points_of(targets["17"]) == SN17
        assert targets["17"].context.mwebv == 0.02
        assert [len(target.curve) for target in targets.values()] == [1, 2, 0]
    assert not caplog.text


def test_half_a_pair_or_a_wrong_pair_is_refused(tmp_path):
    head, phot = write_pair(tmp_path, last=9)
    with pytest.raises(InputError, match="row 2 points past the end"):
        read(head)
    head.unlink()
    with pytest.raises(InputError, match="give its HEAD file"):
        read(phot)


@pytest.mark.parametrize("suffix", ["ecsv", "fits"])
def test_astropy_files_with_units_and_metadata(tmp_path, suffix):
    table = Table.read(as_text(), format="ascii.csv")
    del table["zp"]
    for name in "flux", "fluxerr":
        table[name] = table[name] * 10 ** (0.4 * 3.9) * units.nJy
    table["mjd"] = Time(table["mjd"], format="mjd")
    table.meta["MWEBV"] = 0.05
    table.write(path := tmp_path / f"curve.{suffix}")
    assert read_points(path) == POINTS
    assert read_points(write(tmp_path, gzip.compress(path.read_bytes()))) == POINTS
    assert read(path)["SN1"].context.mwebv == 0.05
    with pytest.raises(InputError, match="curve"):
        read(write(tmp_path, path.read_bytes()[: 5800 if suffix == "fits" else 150]))


def test_a_table_in_memory_with_times_masks_and_long_ids():
    table = QTable(
        {
            "diaObjectId": np.full(2, 3527242430321524769),
            "time": Time(["2021-02-03T06:00", "2021-02-04"]),
            "band": ["ztfg", "ztfr"],
            "mag": [20, 21] * units.ABmag,
            "magerr": MaskedColumn([0.10857362, 0.1], mask=[False, True]),
        }
    )
    (point,) = read_points(table)["3527242430321524769"]
    assert point == (59248.25, "ztfg", 1000, pytest.approx(100), False)


def test_the_surveys_own_files_agree_with_their_converted_tables(survey_data, estimator):
    from soft_stream.photometry.readers.options import ReadOptions
    from soft_stream.photometry.targets import read_targets

    def curves(path):
        targets = read_targets([survey_data / path], estimator.passbands, None, ReadOptions("ztf"))
        return {target.context.object_id: target.curve for target in targets}

    published = curves("formats")
    lengths = {"antares_export": 20, "3901": 184, "ASASSN-15bc": 32, "03D1bp": 67}
    assert {name: len(curve) for name, curve in published.items()} == lengths
    for ours, theirs in (
        (published["3901"], curves("validate/sdss")["SDSS3901"]),
        (published["ASASSN-15bc"], curves("train/foundation")["ASASSN-15bc"]),
    ):
        for band in set(ours.band) - {"sdssu"}:
            peak = theirs.flux[theirs.band == band].max()
            assert ours.flux[ours.band == band].max() == pytest.approx(peak, rel=0.04)
