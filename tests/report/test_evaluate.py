import base64
import csv
import io
import os
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from msgspec import structs
from PIL import Image

from cellgauge.cli.evaluate import DEFAULT_NAMES
from cellgauge.errors import CellGaugeError
from cellgauge.files import check_output
from cellgauge.logs import write_log
from cellgauge.methods import FILTERS
from cellgauge.model.files import save_model
from cellgauge.report.comparison_plot import comparison_figure
from cellgauge.report.evaluation import evaluate
from cellgauge.report.page import write_report
from cellgauge.report.tables import as_csv, as_text
from methods.synthetic import cell, drive_a, run

LOG, _ = run(cell(), drive_a(1300), 100)


@pytest.fixture
def files(tmp_path):
    write_log(tmp_path / "drive.csv", LOG)
    save_model(cell(), tmp_path / "cell.json")
    return tmp_path / "drive.csv", "--model", tmp_path / "cell.json"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.addresses, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.addresses += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_by_default_a_few_filters_run_and_a_setting_brings_in_those_that_have_it():
    assert ", ".join(evaluate([LOG], cell()).summary()) == DEFAULT_NAMES
    assert "es-ekf" in evaluate([LOG], cell(), settings={"excitation": 100}).summary()


def test_by_default_a_counter_drifts_from_the_truth_and_the_table_says_what_that_is():
    log, _ = run(cell(), 0.2 * drive_a(6000), 100)
    result = evaluate([log], cell(), filters=["coulomb", "fixed"])
    scores = result.summary()
    assert scores["coulomb"].rms_points > max(1, scores["fixed"].rms_points)
    assert "truth: the log's own count" in as_text(result)


def test_a_figure_and_a_table_for_a_report(cli, files, tmp_path):
    chosen = "--filter", "coulomb", "--filter", "voltage"
    outputs = "--plot", tmp_path / "f.svg", "-o", tmp_path / "s.csv", "--report", tmp_path / "r.png"
    printed = cli("evaluate", *files, *chosen, *outputs).stdout.splitlines()[2:4]
    assert Image.open(tmp_path / "r.png").format == "PNG"
    assert ElementTree.parse(tmp_path / "f.svg").getroot().tag.endswith("svg")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    for row, line in zip(rows, printed, strict=True):
        assert (row["Log"], row["Scenario"], row["Filter"]) == ("drive.csv", "sensor-errors", line.split()[0])
        assert float(row["RMS Error / points"]) == pytest.approx(float(line.split()[1]), abs=0.006)
    check_output(tmp_path / "s.csv", "table of scores")  # so the same command can be run again


def test_the_figure_has_each_filter_over_the_truth_and_the_table_has_every_case():
    logs, scenarios = [replace(LOG, name="=a.csv"), LOG], ["as-logged", "wrong-start"]
    result = evaluate(logs, cell(), filters=["coulomb", "voltage"], scenarios=scenarios)
    figure = comparison_figure(result)
    for case, place in zip(result.cases, figure.subfigs, strict=True):
        truth, *lines = place.axes[0].lines
        assert truth.get_ydata() == pytest.approx(case.trial.true_percent.clip(0, 100))
        for line, error, name in zip(lines, place.axes[1].lines[1:], case.estimates, strict=True):
            assert line.get_label().startswith(name)
            assert line.get_ydata() == pytest.approx(case.estimates[name].soc_percent)
            assert error.get_ydata() == pytest.approx(line.get_ydata() - truth.get_ydata())
    rows = list(csv.reader(as_csv(result).splitlines()))[1:]
    assert ([row[0] for row in rows[::2]], len(rows)) == (["./=a.csv", "log"] * 2 + ["All 2 logs"] * 2, 12)
    assert (rows[4][2], rows[4][3], rows[4][-1]) == ("coulomb", "25.000", "")


def test_a_wild_filter_does_not_flatten_the_errors_of_the_others():
    result = evaluate([LOG], cell(), filters=["coulomb", "voltage"])
    scores, (_, errors) = result.cases[0].scores, comparison_figure(result).subfigs[0].axes
    reach = max(map(abs, errors.get_ylim()))
    assert scores["coulomb"].max_points < reach < scores["voltage"].max_points / 2


@pytest.mark.parametrize(
    ("flag", "name", "why"),
    [("--report", "r.jpg", "must end in .html"), ("-o", "s.xlsx", "is CSV"), ("-o", "drive.csv", "destroy")],
)
def test_no_output_is_written_under_a_name_that_promises_another(cli, files, tmp_path, flag, name, why):
    assert why in cli("evaluate", *files, flag, tmp_path / name, ok=False).stderr


def test_estimate_drops_no_filter_in_silence(cli, files, tmp_path):
    two = "--filter", "coulomb", "--filter", "voltage"
    said = cli("estimate", *files, *two, "-o", tmp_path / "soc.csv", ok=False).stderr
    assert "cellgauge evaluate LOG --model MODEL --filter coulomb --filter voltage" in said


def test_logs_are_named_by_as_little_of_their_paths_as_tells_them_apart():
    paths = ["/home/me/old/a.csv", "/home/me/new/a.csv", "/home/me/new/b.csv"]
    result = evaluate([replace(LOG, name=path) for path in paths], cell(), filters=["coulomb"])
    assert [case.trial.log.name for case in result.cases] == ["old/a.csv", "new/a.csv", "b.csv"]


def test_one_flag_scores_every_filter_and_it_says_what_it_assumed(cli, files):
    done = cli("evaluate", *files, "--filter", "all", "--scenario", "as-logged")
    rows = [line.split() for line in done.stdout.splitlines()[2 : 2 + len(FILTERS)]]
    assert [row[0] for row in rows] == [name + "*" * name.startswith("es-") for name in FILTERS]
    assert {row[0]: float(row[1]) for row in rows}["esc-ekf"] < 0.5
    assert "In as-logged, coulomb counts the same current as the truth" in done.stdout
    assert "* lags by one window" in done.stdout
    assert "starts at 100.0%, assuming that the log starts full" in done.stderr


def test_the_report_is_one_file_with_the_printed_scores_and_a_picture_for_each_filter(cli, files, tmp_path):
    chosen = "--filter", "coulomb", "--filter", "ocv-kf", "--filter", "es-ekf", "--set", "excitation=100"
    done = cli("evaluate", *files, *chosen, "--scenario", "wrong-start", "--report", tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert done.stdout.splitlines()[2].split()[:5] == ["coulomb", "25.00", "25.00", "25.00", "0.0%"]
    assert "coulomb25.0025.0025.00" in page.text
    assert "es-ekf*: windowed EKF, excitation=100" in page.text
    assert (
        len(page.addresses) == 2 + 5 + 5
    )  # the charge and error of each, and the workings of a Kalman filter
    for address in page.addresses:
        picture = Image.open(io.BytesIO(base64.b64decode(address.removeprefix("data:image/png;base64,"))))
        assert len(picture.getcolors()) > 10


def test_names_stay_text_in_the_report(tmp_path):
    name = '<script>alert("&")<script> $\\frac$ [bold]'
    logs = [replace(LOG, name=name), replace(LOG, name=os.fsdecode(b"caf\xe9.csv"))]
    model = structs.replace(cell(), name=f"</title>{name}", credit="<iframe>")
    write_report(evaluate(logs, model, filters=["coulomb"]), tmp_path / "page.html")
    page = Page(tmp_path / "page.html")
    assert not page.tags & {"script", "iframe"}
    assert f"{name}, sensor-errors" in page.text
    assert "All 2 logs, sensor-errors" in page.text


def test_the_report_never_overwrites_a_log(cli, files):
    before = files[0].read_bytes()
    assert "would destroy" in cli("evaluate", *files, "--report", files[0], ok=False).stderr
    assert files[0].read_bytes() == before


def test_a_model_too_large_for_the_uno_still_gets_the_other_filters():
    model = cell(r0_ohm=500)
    result = evaluate([run(model, [0] * 9)[0]], model, filters=["all"])
    assert list(result.summary()) == list(FILTERS)[2:]
    assert "fixed and float cannot run" in result.notes[0]


def test_progress_rises_through_every_run():
    seen = []
    scenarios = ["as-logged", "wrong-start"]
    evaluate(
        [LOG], cell(), filters=["coulomb", "voltage"], scenarios=scenarios, progress=lambda *a: seen.append(a)
    )
    assert [share for share, _ in seen] == [0, 0.25, 0.5, 0.75]
    assert seen[1][1] == "voltage on log"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"filters": ["coulomb"], "settings": {"excitation": 5}}, "no chosen filter has this setting"),
        ({"settings": {"excitation": 0}}, "excitation=0"),
        ({"scenarios": ["cold"]}, "Choose from as-logged"),
        ({"initial_soc_percent": 120}, "from 0 to 100"),
        ({"capacity_ah": 0}, "above zero"),
        ({"capacity_ah": 0.2, "initial_soc_percent": 100}, "Check --capacity-ah"),
    ],
)
def test_a_bad_option_is_refused_before_any_filter_runs(options, message):
    with pytest.raises(CellGaugeError, match=message):
        evaluate([LOG], cell(), progress=lambda *_: pytest.fail("a filter ran"), **options)
