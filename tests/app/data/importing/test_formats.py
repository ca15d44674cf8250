import nptdms
import numpy as np
import pytest

from support import shared
from thermobench.app import InputError, open_data

LVM = """LabVIEW Measurement\t
Separator\tTab
Decimal_Separator\t,
X_Columns\tNo
***End_of_Header***\t
\t
Channels\t2\t\t
Date\t2024/05/01\t2024/05/01\t
Time\t10:00:00,1234567890123456789\t10:00:00,1234567890123456789\t
Y_Unit_Label\tDeg F\tW\t
X0\t0,0E+0\t0,0E+0\t
Delta_X\t0,25\t0,25\t
***End_of_Header***\t\t\t
X_Value\tTC1\tP\tComment
\t68,0\t0,0
\t77,0\t2,5\tlamp on
"""


@pytest.mark.parametrize(
    ("name", "channel", "count", "last_time", "first_value"),
    [
        ("multi_time_column.lvm", "Acceleration", 3, 3.90625e-5, 0.532608),
        ("no_decimal_separator.lvm", "az", 4, 0.00075, 0.021503),
        ("short.lvm", "Response (Trigger)", 10, 9 * 3.90625e-5, 1.204792),
        ("with_comments.lvm", "Temperatura", 9, 9.723275, 5.479238),
        ("with_empty_fields.lvm", "Dev0/Ai2", 7, 0.006, 7.254639),
        ("picolog5_german_first100.txt", "Kanal 1", 100, 297, 0.981),
        ("picolog6_adc24_first20.csv", "Single-ended 12 Ave.", 20, 19, 0.029847),
        ("toa5_Daily.dat", "BattV_Min", 2, 86400, 12.99),
        ("toa5_Hourly.dat", "PTemp_C_Min", 3, 7200, 28.62),
        ("big_endian.tdms", "Phase sweep", 3500, 3.499, 0.0),
        ("raw_timestamps.tdms", "Untitled", 128, 0.127, 0.0),
    ],
)
def test_files_from_real_lab_software(name, channel, count, last_time, first_value):
    series = open_data(shared("formats", name)).channels[channel]
    assert (len(series.time), series.time[-1], series.value[0]) == pytest.approx(
        (count, last_time, first_value), rel=1e-5
    )


def test_lvm(tmp_path):
    (path := tmp_path / "a.lvm").write_text(LVM)
    data = open_data(path)
    assert (data.channel("TC1").time.tolist(), data.channel("TC1").value.tolist()) == ([0, 0.25], [20, 25])
    assert data.events == [(0.25, "note", "lamp on")]


def test_tdms(tmp_path):
    with nptdms.TdmsWriter(path := tmp_path / "a.tdms") as writer:
        timing = {"wf_increment": 0.15, "wf_start_offset": 1.0, "unit_string": "K"}
        writer.write_segment([nptdms.ChannelObject("Bed", "TC1", np.array([293.15, 294.15]), timing)])
    series = open_data(path).channel("TC1")
    assert np.r_[series.time, series.value] == pytest.approx([1.0, 1.15, 20, 21])
    path.write_bytes(path.read_bytes()[:40])
    with pytest.raises(InputError, match=r"a\.tdms"):
        open_data(path)
