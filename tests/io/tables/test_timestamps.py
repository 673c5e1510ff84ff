from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from simroute import InputError
from simroute.io.options import ReadOptions
from simroute.io.tables.reader import read_table
from simroute.io.tables.timestamps import join_date_and_time, timestamps_in

NEW_YORK = ZoneInfo("America/New_York")


def read(*cells, **options):
    table = read_table(pd.DataFrame({"at": cells}), ["at"], ReadOptions(**options))
    return timestamps_in(table, "at")[:2], table.warnings


def seconds(moment):
    return moment.replace(tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%m/%d/%y, %I:%M\u202f%p",
        "%d.%m.%Y %H.%M",
        "%d-%b-%y %H:%M",
        "%d%b%Y:%H:%M:%S",
        "%a, %d %b %Y %H:%M:%S",
        "%A, %B %d, %Y at %I:%M %p",
        "%Y %b %d %I:%M:%S %p",
        "%a %b %d %H:%M:%S %Y",
        "%Y%m%dT%H%M%S",
        "%Y%m%d%H%M",
    ],
)
def test_the_usual_spellings_in_any_order(spelling):
    minutes = np.random.default_rng(0).integers(0, 2_000_000, 200).tolist()
    moments = [datetime(2021, 1, 1) + timedelta(minutes=minute) for minute in minutes]
    (instant, wall), warnings = read(*(moment.strftime(spelling) for moment in moments))
    assert instant.tolist() == wall.tolist() == list(map(seconds, moments))
    assert not warnings


@pytest.mark.parametrize(
    "cell",
    [
        "2024-07-01 08:00",
        "7/1/2024 8 AM",
        "2024-07-01T12:00:00Z",
        "2024-07-01 14:00:00+0200",
        "2024-07-01 17:30 UTC+5:30",
        "2024-07-01 08:00 EDT",
        "2024-07-01T08:00-04:00[America/New_York]",
        pd.Timestamp("2024-07-01 12:00", tz="UTC"),
        1719835200,
        1719835200000,
        45474 + 1 / 3,
    ],
)
def test_zones_and_counts(cell):
    (instant, wall), _ = read(cell, timezone="America/New_York", date_order="mdy")
    assert instant.tolist() == [seconds(datetime(2024, 7, 1, 12))]
    assert wall.tolist() == [seconds(datetime(2024, 7, 1, 8))]


@pytest.mark.parametrize("night", [datetime(2024, 3, 10, 4), datetime(2024, 11, 3, 3)])
@pytest.mark.parametrize("order", [1, -1])
def test_time_elapses_truly_across_a_clock_change(night, order):
    instants = (seconds(night) + 1200 * np.arange(20))[::order].tolist()
    local = [datetime.fromtimestamp(instant, NEW_YORK) for instant in instants]
    with_offsets = read(*(moment.isoformat() for moment in local))
    with_zone = read(*(f"{moment:%Y-%m-%d %H:%M}" for moment in local), timezone=NEW_YORK.key)
    for (instant, wall), warnings in (with_offsets, with_zone):
        assert (instant.tolist(), wall.tolist()) == (instants, list(map(seconds, local)))
        assert not warnings


def test_doubts_are_told():
    assert "twice" in read("2024-11-03 01:30", timezone=NEW_YORK.key)[1][0]
    assert "--timezone" in read("2024-11-03 01:30Z")[1][0]


@pytest.mark.parametrize(
    ("order", "date"), [("dmy", (2003, 2, 1)), ("mdy", (2003, 1, 2)), ("ymd", (2001, 2, 3))]
)
def test_the_option_settles_the_order(order, date):
    assert read("01/02/03 00:00", date_order=order)[0][1] == [seconds(datetime(*date))]


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["01/01/2024 1:00", "01/02/2024 1:00"], {}, "row 1: .*day or the month.*--date-order"),
        (["13/01/2024 1:00", "01/13/2024 1:00"], {}, "row 1: .*another order"),
        (["24-01-05 1:00"], {}, "--date-order"),
        (["2023-02-28 1:00", "2023-02-29 1:00"], {}, "row 1: .*no date and time"),
        (["2023-02-28 25:00"], {}, "no date and time"),
        (["2023-02-28 05:00 IST"], {}, "no date and time"),
        (["17:05"], {}, "no date and time"),
        (["12"], {}, "no date and time"),
        (["2024-01-01 1:00Z", "2024-01-01 2:00"], {}, "row 1: .*--timezone"),
        (["2024-03-10 02:30"], {"timezone": NEW_YORK.key}, "never came"),
    ],
)
def test_wrong_timestamps_name_the_row(cells, options, message):
    with pytest.raises(InputError, match=message):
        read(*cells, **options)


def test_a_date_and_a_time_in_two_columns(write):
    table = read_table(write("date,time\n31.01.2024,17:05\n"), ["date", "time"])
    join_date_and_time(table)
    assert timestamps_in(table, "timestamp").wall == [seconds(datetime(2024, 1, 31, 17, 5))]


def test_a_header_may_say_that_times_are_utc(write):
    path = write("Time Stamp (UTC),Timestamp (local)\n2024-07-01 12:00,x\n")
    table = read_table(path, ["timestamp"], ReadOptions(timezone=NEW_YORK.key))
    assert timestamps_in(table, "timestamp").wall == [seconds(datetime(2024, 7, 1, 8))]
