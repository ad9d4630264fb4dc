"""The published findings, on the cells that they were made on."""

import numpy as np
import pytest

from cellgauge.fitting.fit import fit
from cellgauge.logs import read_log
from cellgauge.report.evaluation import evaluate
from cellgauge.report.truth import find_truth


def logs_in(folder):
    return [read_log(path) for path in sorted(folder.glob("*.csv"))]


@pytest.fixture(scope="module")
def calce(shared):
    model = fit(logs_in(shared / "cells/calce/train"), capacity_ah=2.1, initial_soc_percent=100).model
    return model, logs_in(shared / "cells/calce/test")


@pytest.mark.slow
def test_the_truth_of_logs_that_start_part_way_down_is_found_with_no_flag(calce):
    model, logs = calce
    for log in logs:
        np.testing.assert_allclose(find_truth(log, model).soc_percent, 100 + 100 * log.net_capacity_ah / 2.1)


@pytest.mark.slow
def test_from_a_wrong_start_on_fuds_thevenin_ekf_has_a_tenth_of_countings_error(calce):
    model, logs = calce
    result = evaluate(logs, model, filters=["coulomb", "thevenin-ekf"], scenarios=["wrong-start"])
    scores = result.summary("wrong-start")
    assert scores["thevenin-ekf"].rms_points <= scores["coulomb"].rms_points / 10
    assert max(case.scores["thevenin-ekf"].rms_points for case in result.cases) <= 2


@pytest.mark.slow
def test_on_the_cold_e2_log_the_windowed_filters_are_within_one_and_a_half_times_kwaks_error(shared):
    logs = [read_log(shared / "cells/e2/test/udds_5C.csv")]
    model = fit(logs, capacity_ah=5.1344, initial_soc_percent=100).model
    papers = {"es-kf": 8.63, "es-ekf": 0.57, "es-spkf": 0.27}
    scores = evaluate(logs, model, filters=list(papers), scenarios=["as-logged"]).summary()
    assert not {name: score for name, score in scores.items() if score.rms_points > 1.5 * papers[name]}
