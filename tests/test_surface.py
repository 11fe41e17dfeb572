from tools.surface import FILE, surface


def test_the_public_surface_is_as_pinned():
    pinned, now = FILE.read_text("utf-8").splitlines(), surface()
    gone, new = sorted(set(pinned) - set(now)), sorted(set(now) - set(pinned))
    assert not gone, "programs may rely on these lines: a line may only gain an optional part"
    assert not new, "these would become promises; if that is meant, run tools/surface.py"
