"""The toolbox algorithm ``sampledata``."""

from __future__ import annotations

from ..framework.algorithm import Algorithm, Group
from ..framework.common_parameters import SEED
from ..framework.declarations import LayerResult, NewFile
from ..framework.inputs import Inputs
from ..framework.log import Log
from ..framework.outputs import Outputs

OUTPUT = NewFile("OUTPUT", "Sample country", "One GeoPackage that holds all the layers.", "GeoPackage (*.gpkg)")
LAYERS = (
    LayerResult("STUDY_AREA", "Study area"),
    LayerResult("REGIONS", "Regions"),
    LayerResult("ROADS", "Roads"),
    LayerResult("ESTABLISHMENTS", "Establishments"),
    LayerResult("TOWNS", "Towns"),
)


class SampleData(Algorithm):
    ID = "sampledata"
    TITLE = "Make sample data"
    GROUP = Group.DATA
    TAGS = "example, demo, tutorial, synthetic"
    MANUAL = "tutorial.md"
    PARAMETERS = (SEED, OUTPUT, *LAYERS)

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        from ...algorithms.sample import sample_country
        from ..layers.writing.package import write_package
        from .country_layers import SAMPLE_CRS, sample_layers

        country = sample_country(SEED.value(inputs), log.stage("Making up a country", 0, 0.7))
        layers = sample_layers(country, SEED.value(inputs))
        write_package(outputs, OUTPUT, layers, SAMPLE_CRS, LAYERS, log.stage("Writing", 0.7, 1))
