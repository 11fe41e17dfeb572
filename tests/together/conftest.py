from tests.study.conftest import clock  # noqa: F401
