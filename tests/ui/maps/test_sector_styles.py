import numpy as np
import pytest
from qgis.PyQt import sip

from agglomeration.ui.maps import cluster_styles, colocation_style, sector_styles
from support.running import grid_layer

FIELDS = ("sector", "name", "cluster", "lq", "clq", "m", "core", "d_i", "p_value", "p_adjusted")
STYLES = {
    "clusters": cluster_styles.clusters("economy"),
    "agglomerations": cluster_styles.agglomerations(),
    "containment": cluster_styles.containment(),
    "colocation": colocation_style.local_quotients(),
    "cores": sector_styles.cores(),
    "counts": sector_styles.counts(np.arange(9.0), "jobs"),
    "firms": sector_styles.firms(1.0),
    "quotients": sector_styles.quotients(),
    "ratios": sector_styles.ratios("m", tested=True),
}


@pytest.mark.parametrize("name", STYLES)
def test_no_rule_of_a_style_would_write_into_freed_memory_after_a_restyling(name):
    """The write itself crashes only now and then, so this looks for its cause: a rule that Python constructed."""
    layer = grid_layer(1, 1)
    STYLES[name](layer, {field: field for field in FIELDS})
    root = layer.renderer().rootRule()
    rules = [root, *root.descendants()]
    assert len(rules) >= 3
    assert [rule.label() for rule in rules if sip.ispycreated(rule)] == []
