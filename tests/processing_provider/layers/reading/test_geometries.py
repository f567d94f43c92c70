from support.running import memory_layer, point_layer, run, square


def test_a_failed_geocode_and_a_bow_tie_are_counted():
    points = point_layer([(2, 5), (8, 5), (8, 6), (-500, -5000)])
    bow_tie = "Polygon((500000 5000000, 510000 5010000, 510000 5000000, 500000 5010000, 500000 5000000))"
    result = run(
        "countbyregion", REGIONS=memory_layer("Polygon", {"id": ["a", "b"]}, [bow_tie, square(20, 0)]), INPUT=points
    )
    assert result.table()["count"].tolist() == [3, 0]
    assert "1 feature at (0, 0)" in result.warnings
    assert "1 feature with an invalid polygon (feature id 1): repaired" in result.warnings
