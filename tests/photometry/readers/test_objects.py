import pytest
from photometry_files import write

from soft_stream import Context, InputError
from soft_stream.photometry.readers.objects import read_objects


@pytest.mark.parametrize(
    "text",
    [
        "object_id,ra,dec,mwebv,z_helio,z_err\n007,187.5,-0.5,,0.125,0",
        "object_id,ra (h),dec,z_helio,z_err\n007,12.5,-0.5,0.125,0",
        "Targets\nName;RA (deg);Dec;MWEBV;Redshift;z err\n007;187,5;-0,5;N/A;0,125;0",
        "object_id\tra\tdec\tmwebv\tz\tz_err\n007\t12:30:00\t-00:30:00\t-9\t0.125\t0\n" * 2,
    ],
)
def test_forms_of_one_object(tmp_path, text):
    assert read_objects(write(tmp_path, text)) == {
        "007": Context("007", 187.5, -0.5, None, 0.125, 0)
    }


@pytest.mark.parametrize("heading", ["z_cmb", "host_z"])
def test_a_redshift_that_is_not_used_is_pointed_out(tmp_path, caplog, heading):
    assert read_objects(write(tmp_path, f"object_id,{heading}\nA,0.1"))["A"].z is None
    assert "no z_helio column" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ra,dec\n1,2", "no object_id column"),
        ("object_id,z_helio\nA,0.1\nB,high", "line 3: z is 'high'"),
        ("object_id,mwebv\nA,-0.2", "line 2: mwebv is '-0.2'"),
        ("object_id,z_helio\nA,0,1", "line 2: the cells do not match"),
        ("object_id,z_helio\nA,0.1\nA,0.2", "line 3: 'A' is listed before"),
    ],
)
def test_a_wrong_value_names_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_objects(write(tmp_path, text))
