# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.lorakit.analysis._site.assumptions import Assumptions
from gnuradio.lorakit.analysis._site.site import read_site

GATEWAYS = "name,latitude,longitude\nroof,-33.5,-70.6\n"
DEVICES = "name,latitude,longitude,period,power\nCafé,-33.51,-70.625,1200,12.5\nb,-33.4,-70.6,,\n"


@pytest.fixture
def read(tmp_path):
    def read(devices=DEVICES, gateways=GATEWAYS, encoding="utf-8"):
        paths = tmp_path / "d.csv", tmp_path / "g.csv"
        for path, text in zip(paths, (devices, gateways), strict=True):
            path.write_bytes(text.encode(encoding))
        return read_site(*paths, Assumptions())

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (DEVICES.replace("\n", "\r\n"), "utf-8-sig"),
        (DEVICES.replace("\n", "\r"), "cp1252"),
        (
            DEVICES.replace("\nC", "\n,deg,deg,min\nC").replace("1200", "20") + "Total,-66.9",
            "utf-8",
        ),
        (DEVICES.replace(",", "\t"), "utf-16"),
        ("sep=;\n" + DEVICES.replace(",", ";").replace(".", ",").replace("1200", "1.200"), "utf-8"),
        ("Meters, spring\n,,,,\n" + DEVICES.replace("\nb", "\n,,,,\n# to do\nb"), "utf-8"),
        (DEVICES.replace("1200", '"1,200"').replace("12.5", "12.5 dBm").replace("-", "−"), "utf-8"),
        (
            DEVICES.replace("period", "Period (min)").replace("1200", "20").replace(",,", ""),
            "utf-8",
        ),
        (DEVICES.replace("-33.51", "33°30'36″S").replace("-70.625", "W 70.625°"), "utf-8"),
        (
            "Power [dBm], LNG, id, Lat, Device Name, period_s\n"
            "12.5,-70.625,1,-33.51,Café,1.2E3\n,-70.6,2,-33.4,b\n",
            "utf-8",
        ),
    ],
)
def test_a_table_means_the_same_however_it_was_saved(read, text, encoding):
    site, plain = read(text, encoding=encoding), read()

    assert list(site.devices.names) == ["Café", "b"]
    assert list(1 / site.devices.rate) == pytest.approx([1200, 600])
    assert np.allclose(site.snr, plain.snr)


@pytest.mark.parametrize(
    ("devices", "gateways", "metres"),
    [
        ("name,lat,lon\na,1,0", "name,lat,lon\ng,0,0", 110_574),
        ("name,lat,lon\na,0,179.95", "name,lat,lon\ng,0,-179.95", 11_132),
        ("name,x (km),y (km)\na,3,4", "name,x,y\ng,0,0", 5000),
    ],
)
def test_distances(read, devices, gateways, metres):
    assert read(devices, gateways).distance[0, 0] == pytest.approx(metres, rel=1e-4)


def test_each_column_enters_the_link_budget(read):
    devices = "name,x,y,power,loss,gateway\na,0,0,,,\nb,0,0,20,,\nc,0,0,,131.2,\nd,0,0,,100,far"
    site = read(devices, "name,x,y,noise figure,gain\nnear,1000,0,,\nfar,0,10000,3,5")

    assert site.snr - 9.83 == pytest.approx(
        np.array([[0, -22], [6, -16], [-10, -32], [0, 29.2]]), abs=0.01
    )
    assert np.argwhere(site.measured).tolist() == [[2, 0], [3, 1]]


def test_unused_columns_and_repeated_names_are_noted(read):
    unused, repeated = read(DEVICES.replace("period", "perod").replace("Café", "b")).notes

    assert unused.endswith("d.csv: columns not used: perod")
    assert "d.csv, line 3: an earlier device has this name" in repeated


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("-33.4", "north", "line 3: latitude is 'north', which is not a number"),
        ("-33.4", "nan", "line 3: latitude is 'nan', which is not a number"),
        ("-33.4", "95", "line 3: latitude is '95', but must be from -90 to 90 degrees"),
        ("-33.4", "", "line 3: latitude is missing"),
        ("\nb,", '\n\n"two\nlines",1,1\n,', "line 6: the name is missing"),
        ("-33.51", "-33,51", "line 2: 6 cells under 5 headings"),
        ("Café", '"Café', "line 2: .*quote"),
        ("1200", "0.01", "line 2: the period is shorter than a frame at SF7"),
        ("12.5", "25 mW", "line 2: power is '25 mW', and the unit 'mw' is not known here; use dbm"),
        ("power", "length", "line 2: length is '12.5', but must be a whole number"),
        ("power", "lat", "line 1: two columns give latitude"),
        ("longitude", "place", "needs columns headed latitude and longitude, or x and y"),
        ("latitude,longitude", "x,y", "must both have latitude and longitude, or both x and y"),
        (DEVICES, "name;lat;lon;period\na;1;1;1.200", "line 2: .* write 1200 or 1.2000"),
        (DEVICES, "name,lat,lon,loss,gateway\na,1,1,99,mast", "line 2: its gateway is not in"),
        (DEVICES, "name,lat,lon\n", "must have from 1 to 200000 rows"),
        (DEVICES, "a,1,2\n", "has no header"),
        (DEVICES, "", "has no header"),
        (DEVICES, "PK\3\4", "is a workbook; save its sheet as CSV"),
    ],
)
def test_a_bad_table_gets_its_line_and_the_cause(read, old, new, words):
    with pytest.raises(ValueError, match=f"d.csv.*{words}"):
        read(DEVICES.replace(old, new))


def test_gateways_need_their_own_names_and_are_limited(read):
    with pytest.raises(ValueError, match="g.csv, line 3: an earlier gateway has this name"):
        read(gateways=GATEWAYS + "roof,1,1")
    with pytest.raises(ValueError, match="at most 1000 gateways"):
        read(gateways=GATEWAYS + "".join(f"{n},1,1\n" for n in range(1000)))
