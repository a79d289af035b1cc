import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from gdpyc import DustMap

from soft_stream import InputError
from soft_stream.photometry.galactic_dust import galactic_ebv
from soft_stream.photometry.readers.objects import read_objects


def test_it_follows_the_map_away_from_the_plane():
    random = np.random.default_rng(0)
    latitude = random.uniform(20, 90, 200) * random.choice([-1, 1], 200)
    sky = SkyCoord(random.uniform(0, 360, 200), latitude, unit="deg", frame="galactic").icrs
    ours = [galactic_ebv(ra, dec) for ra, dec in zip(sky.ra.deg, sky.dec.deg, strict=True)]
    assert ours == pytest.approx(0.86 * DustMap.ebv(sky), rel=0.1)


def test_poles_and_the_seam():
    assert galactic_ebv(360, 10) == galactic_ebv(0, 10) == pytest.approx(galactic_ebv(-1e-20, 10))
    assert galactic_ebv(0, 90) == pytest.approx(galactic_ebv(180, 90), rel=0.01)
    with pytest.raises(InputError, match="not a position"):
        galactic_ebv(0, -91)


def test_it_agrees_with_catalogued_reddening(survey_data):
    objects = read_objects(survey_data / "train/ztf/objects.csv").values()
    errors = [abs(galactic_ebv(known.ra, known.dec) - known.mwebv) for known in objects]
    assert np.quantile(errors, 0.9) < 0.013
