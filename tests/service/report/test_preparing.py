import gc

from service.report import environment, preparing


def test_preparing_compiles_every_template(monkeypatch):
    """Its failure would be silent in the service, where only the first report would be slow."""
    monkeypatch.setattr(gc, "freeze", lambda: None)
    monkeypatch.setattr(environment._COMPILED, "_code", {})
    preparing._load()
    assert len(environment._COMPILED._code) >= 9
    assert gc.isenabled()
