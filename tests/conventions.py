"""The IOOS compliance-checker, as a function."""

import netCDF4
from compliance_checker.cf.cf_1_11 import CF1_11Check
from compliance_checker.suite import CheckSuite


def cf_complaints(path):
    """The messages of every failed CF-1.11 check, of any priority."""
    suite = CheckSuite()
    suite.checkers = {"cf:1.11": CF1_11Check}
    with netCDF4.Dataset(path) as file:
        results, crashes = suite.run_all(file, ["cf:1.11"], skip_checks=[])["cf:1.11"]
    assert not crashes
    assert sum(result.value[1] for result in results) > 20
    return [text for result in results if result.value[0] < result.value[1] for text in result.msgs]
