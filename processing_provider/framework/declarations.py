"""The kinds of parameter and output. Each declares itself to QGIS and reads its own value."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

from qgis.core import (
    QgsFeatureRequest,
    QgsFeatureSink,
    QgsMapLayer,
    QgsProcessing,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingFeatureSource,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBand,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterDistance,
    QgsProcessingParameterEnum,
    QgsProcessingParameterExpression,
    QgsProcessingParameterFeatureSink,
    QgsProcessingParameterFeatureSource,
    QgsProcessingParameterField,
    QgsProcessingParameterFile,
    QgsProcessingParameterFileDestination,
    QgsProcessingParameterFolderDestination,
    QgsProcessingParameterMapLayer,
    QgsProcessingParameterMultipleLayers,
    QgsProcessingParameterNumber,
    QgsProcessingParameterRasterDestination,
    QgsProcessingParameterRasterLayer,
    QgsProcessingParameterString,
    QgsRasterLayer,
    QgsUnitTypes,
    QgsVectorLayer,
)

from ...algorithms import InputError
from ...ui.resources import tr
from .inputs import Inputs
from .ranges import range_in_words
from .storage import packaged_raster

POINTS = QgsProcessing.SourceType.TypeVectorPoint
LINES = QgsProcessing.SourceType.TypeVectorLine
POLYGONS = QgsProcessing.SourceType.TypeVectorPolygon
GEOMETRIES = QgsProcessing.SourceType.TypeVectorAnyGeometry
TABLE = QgsProcessing.SourceType.TypeVector
Meaning = TypeVar("Meaning")


class Declaration:
    """Something that an algorithm takes or gives."""

    def __init__(self, name: str, label: str) -> None:
        self.name, self._label = name, label

    @property
    def label(self) -> str:
        return tr(self._label)

    def declare(self, algorithm: QgsProcessingAlgorithm) -> None:
        raise NotImplementedError


class Headline(Declaration):
    """A number among the results, for the modeler."""

    def declare(self, algorithm: QgsProcessingAlgorithm) -> None:
        algorithm.addOutput(QgsProcessingOutputNumber(self.name, self.label))


class TextResult(Declaration):
    """A text among the results, for the modeler."""

    def declare(self, algorithm: QgsProcessingAlgorithm) -> None:
        algorithm.addOutput(QgsProcessingOutputString(self.name, self.label))


class LayerResult(Declaration):
    """A layer among the results that has no destination of its own."""

    def declare(self, algorithm: QgsProcessingAlgorithm) -> None:
        algorithm.addOutput(QgsProcessingOutputVectorLayer(self.name, self.label))


class Parameter(Declaration):
    def __init__(
        self,
        name: str,
        label: str,
        tooltip: str,
        *,
        default: Any = None,
        optional: bool = False,
        advanced: bool = False,
    ) -> None:
        super().__init__(name, label)
        self.tooltip, self.default, self.optional, self.advanced = tooltip, default, optional, advanced

    def definition(self) -> QgsProcessingParameterDefinition:
        raise NotImplementedError

    def declare(self, algorithm: QgsProcessingAlgorithm) -> None:
        definition = self.definition()
        definition.setHelp(tr(self.tooltip))
        if self.advanced:
            definition.setFlags(definition.flags() | QgsProcessingParameterDefinition.Flag.FlagAdvanced)
        algorithm.addParameter(definition)

    def is_given(self, inputs: Inputs) -> bool:
        return inputs.has(self.name)

    def _arguments(self, inputs: Inputs) -> tuple[Any, ...]:
        return inputs.values, self.name, inputs.context


class Layer(Parameter):
    """A vector layer. The ``layers`` package reads it."""

    def __init__(self, name: str, label: str, tooltip: str, *kinds: Any, **options: Any) -> None:
        super().__init__(name, label, tooltip, **options)
        self.kinds = list(kinds)
        self.needs_geometry = TABLE not in kinds

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSource(self.name, self.label, self.kinds, optional=self.optional)

    def source(self, inputs: Inputs) -> QgsProcessingFeatureSource:
        source = inputs.algorithm.parameterAsSource(*self._arguments(inputs))
        if source is None:
            raise QgsProcessingException(inputs.algorithm.invalidSourceError(inputs.values, self.name))
        return source

    def is_whole_file(self, inputs: Inputs, formats: tuple[str, ...]) -> bool:
        """Whether the input is a file in one of OGR's formats, with no selection, limit or unsaved edit."""
        value, layer = inputs.values[self.name], inputs.layer(self.name)
        if isinstance(value, QgsProcessingFeatureSourceDefinition) and (
            value.selectedFeaturesOnly or value.featureLimit >= 0 or getattr(value, "filterExpression", "")
        ):
            return False
        return (
            layer is not None
            and layer.providerType() == "ogr"
            and layer.storageType() in formats
            and not layer.isEditable()
        )

    def on_invalid(self, inputs: Inputs) -> str:
        """What to do with an invalid geometry. "stop" is QGIS's global default, so it counts only on the input."""
        value, checks = inputs.values.get(self.name), QgsFeatureRequest.InvalidGeometryCheck
        own_check = QgsProcessingFeatureSourceDefinition.Flag.FlagOverrideDefaultGeometryCheck
        is_own = isinstance(value, QgsProcessingFeatureSourceDefinition) and bool(value.flags & own_check)
        check = inputs.values[self.name].geometryCheck if is_own else inputs.context.invalidGeometryCheck()
        if check == checks.GeometrySkipInvalid:
            return "skip"
        return "stop" if is_own and check == checks.GeometryAbortOnInvalid else "repair"


class MapLayer(Parameter):
    """A vector or raster layer as the map shows it, with its style."""

    def definition(self) -> QgsProcessingParameterDefinition:
        kinds = [GEOMETRIES, QgsProcessing.SourceType.TypeRaster]
        return QgsProcessingParameterMapLayer(self.name, self.label, optional=self.optional, types=kinds)

    def layer(self, inputs: Inputs) -> QgsMapLayer:
        layer = packaged_raster(inputs.plain(self.name)) or inputs.algorithm.parameterAsLayer(*self._arguments(inputs))
        if not isinstance(layer, (QgsVectorLayer, QgsRasterLayer)):
            raise InputError(f"{self.label}: it cannot be opened as a vector layer or a raster. Choose another.")
        return layer


class Raster(MapLayer):
    """A raster layer, of which one :class:`Band` is read."""

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterLayer(self.name, self.label, optional=self.optional)

    def layer(self, inputs: Inputs) -> QgsRasterLayer:
        layer = inputs.algorithm.parameterAsRasterLayer(*self._arguments(inputs))
        if layer is None:
            raise QgsProcessingException(inputs.algorithm.invalidRasterError(inputs.values, self.name))
        return layer


class Band(Parameter):
    """Which band of a raster to read."""

    def __init__(self, name: str, label: str, raster: Raster) -> None:
        super().__init__(
            name, label, "For a raster of several bands. Left out, the first.", optional=True, advanced=True
        )
        self.raster = raster

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBand(self.name, self.label, None, self.raster.name, self.optional)

    def number(self, inputs: Inputs) -> int | None:
        """Counted from 1. The dialog gives -1 for “Not set”."""
        number = inputs.algorithm.parameterAsInt(*self._arguments(inputs)) if self.is_given(inputs) else -1
        return None if number == -1 else number


class MapLayers(Parameter):
    """Any number of layers."""

    kind, layer_class, noun = QgsProcessing.SourceType.TypeMapLayer, QgsMapLayer, "layers"

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterMultipleLayers(self.name, self.label, self.kind, optional=self.optional)

    def layers(self, inputs: Inputs) -> list[QgsMapLayer]:
        if not self.is_given(inputs):
            return []
        layers, given = inputs.algorithm.parameterAsLayerList(*self._arguments(inputs)), inputs.plain(self.name)
        # QGIS passes over what it cannot open.
        expected = len(given) if isinstance(given, list) else 1
        if sum(isinstance(layer, self.layer_class) for layer in layers) < expected:
            raise InputError(f"{self.label}: not all of them can be opened as {self.noun}. Choose them again.")
        return layers


class Rasters(MapLayers):
    kind, layer_class, noun = QgsProcessing.SourceType.TypeRaster, QgsRasterLayer, "rasters"


class File(Parameter):
    def __init__(self, name: str, label: str, tooltip: str, file_filter: str) -> None:
        super().__init__(name, label, tooltip)
        self.file_filter = file_filter

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFile(self.name, self.label, fileFilter=self.file_filter)

    def path(self, inputs: Inputs) -> str:
        return inputs.algorithm.parameterAsFile(*self._arguments(inputs))


class Field(Parameter):
    """A field of any type, since numbers often arrive as text."""

    multiple = False

    def __init__(self, name: str, label: str, tooltip: str, layer: Layer, **options: Any) -> None:
        super().__init__(name, label, tooltip, **options)
        self.layer = layer

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterField(
            self.name,
            self.label,
            parentLayerParameterName=self.layer.name,
            allowMultiple=self.multiple,
            optional=self.optional,
        )

    def names(self, inputs: Inputs) -> list[str]:
        if not self.is_given(inputs):
            return []
        if not self.multiple:
            return [inputs.algorithm.parameterAsString(*self._arguments(inputs))]
        # QGIS 3.32 renamed the method.
        read = getattr(inputs.algorithm, "parameterAsStrings", None) or inputs.algorithm.parameterAsFields
        return read(*self._arguments(inputs))


class Fields(Field):
    multiple = True


class Number(Parameter):
    kind = QgsProcessingParameterNumber.Type.Double

    def __init__(
        self, name: str, label: str, tooltip: str, *, least: float = 0, most: float | None = None, **options: Any
    ) -> None:
        super().__init__(name, label, tooltip, **options)
        self.least, self.most = least, most
        self.optional = self.optional or self.default is None

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = QgsProcessingParameterNumber(self.name, self.label, self.kind, self.default, self.optional)
        definition.setMinimum(self.least)
        if self.most is not None:
            definition.setMaximum(self.most)
        return definition

    def value(self, inputs: Inputs) -> float:
        value = inputs.algorithm.parameterAsDouble(*self._arguments(inputs))
        if not math.isfinite(value):
            raise InputError(f"{self.label} ({self.name}) must be a finite number.")
        self._require_in_range(inputs, value)
        return value

    def _require_in_range(self, inputs: Inputs, value: float) -> None:
        """QGIS checks neither a value that an expression gives, nor one that a model passes to its step."""
        if self.is_given(inputs) and (value < self.least or (self.most is not None and value > self.most)):
            raise InputError(range_in_words(self.definition(), value))

    def value_or_none(self, inputs: Inputs) -> float | None:
        return self.value(inputs) if self.is_given(inputs) else None


class Integer(Number):
    kind = QgsProcessingParameterNumber.Type.Integer

    def value(self, inputs: Inputs) -> int:
        value = inputs.algorithm.parameterAsInt(*self._arguments(inputs))
        self._require_in_range(inputs, value)
        return value


class Distance(Number):
    """Kilometres. The dialog converts from other units."""

    def definition(self) -> QgsProcessingParameterDefinition:
        definition = QgsProcessingParameterDistance(self.name, self.label, self.default, optional=self.optional)
        definition.setMinimum(self.least)
        definition.setDefaultUnit(QgsUnitTypes.DistanceUnit.DistanceKilometers)
        return definition


class Choice(Parameter, Generic[Meaning]):
    """``options`` maps each label to what it means. Scripts give an option's number, so a new one goes last.

    ``in_dialog`` is the option that the dialog opens on, where that is not the default for scripts.
    """

    def __init__(
        self,
        name: str,
        label: str,
        tooltip: str,
        options: Mapping[str, Meaning],
        *,
        in_dialog: int | None = None,
        **others: Any,
    ) -> None:
        super().__init__(name, label, tooltip, **{"default": 0, **others})
        self.options, self.in_dialog = options, in_dialog

    def definition(self) -> QgsProcessingParameterDefinition:
        options = [tr(option) for option in self.options]
        definition = QgsProcessingParameterEnum(self.name, self.label, options, defaultValue=self.default)
        if self.in_dialog is not None:
            definition.setGuiDefaultValueOverride(self.in_dialog)
        return definition

    def value(self, inputs: Inputs) -> Meaning:
        return list(self.options.values())[inputs.algorithm.parameterAsEnum(*self._arguments(inputs))]


class Switch(Parameter):
    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterBoolean(self.name, self.label, bool(self.default))

    def value(self, inputs: Inputs) -> bool:
        return inputs.algorithm.parameterAsBoolean(*self._arguments(inputs))


class Text(Parameter):
    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterString(self.name, self.label, self.default, optional=self.optional)

    def value(self, inputs: Inputs) -> str:
        return inputs.algorithm.parameterAsString(*self._arguments(inputs))

    def numbers(self, inputs: Inputs) -> list[float]:
        try:
            return [float(item) for item in self.items(inputs)]
        except ValueError:
            raise InputError(f"{self.label}: give numbers with decimal points, separated by commas.") from None

    def items(self, inputs: Inputs) -> list[str]:
        """The entries of a comma-separated list."""
        return [item.strip() for item in self.value(inputs).split(",") if item.strip()]


class Expression(Field):
    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterExpression(self.name, self.label, None, self.layer.name, self.optional)

    def value(self, inputs: Inputs) -> str:
        return inputs.algorithm.parameterAsExpression(*self._arguments(inputs))


class Destination(Parameter):
    """Where a result goes. All but ``OUTPUT`` may be skipped, and ``default`` says whether the dialog makes it."""

    def __init__(self, name: str, label: str, tooltip: str, *, default: bool = True) -> None:
        super().__init__(name, label, tooltip, default=default, optional=name != "OUTPUT")

    def _flags(self) -> dict[str, bool]:
        return {"optional": self.optional, "createByDefault": self.default}

    def is_given(self, inputs: Inputs) -> bool:
        """The batch dialog wraps a blank cell in a definition."""
        return not self.optional or bool(inputs.text(self.name).strip())

    def _arguments(self, inputs: Inputs) -> tuple[Any, ...]:
        values = inputs.values if inputs.text(self.name).strip() else {self.name: QgsProcessing.TEMPORARY_OUTPUT}
        return values, self.name, inputs.context

    def given_definition(self, inputs: Inputs) -> QgsProcessingOutputLayerDefinition:
        """The encoding, the project to load the result in, and how to append it."""
        value = inputs.values.get(self.name)
        return value if isinstance(value, QgsProcessingOutputLayerDefinition) else QgsProcessingOutputLayerDefinition()


class Sink(Destination):
    def __init__(self, name: str, label: str, tooltip: str, kind: Any = TABLE, *, default: bool = True) -> None:
        super().__init__(name, label, tooltip, default=default)
        self.kind = kind

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFeatureSink(self.name, self.label, self.kind, **self._flags(), supportsAppend=True)

    def temporary(self, inputs: Inputs, *layout: Any) -> tuple[QgsFeatureSink, str]:
        """A scratch layer with these fields, geometry type and CRS, and its id."""
        return inputs.algorithm.parameterAsSink(*self._arguments(inputs), *layout)


class NewPath(Destination):
    """A destination that is written here, and not by a sink."""

    def path(self, inputs: Inputs) -> str:
        return inputs.algorithm.parameterAsFileOutput(*self._arguments(inputs))


class NewFile(NewPath):
    def __init__(self, name: str, label: str, tooltip: str, file_filter: str, *, default: bool = True) -> None:
        super().__init__(name, label, tooltip, default=default)
        self.file_filter = file_filter

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFileDestination(self.name, self.label, self.file_filter, **self._flags())


class NewFolder(NewPath):
    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterFolderDestination(self.name, self.label, **self._flags())


class NewRaster(NewPath):
    def __init__(self, name: str, label: str, tooltip: str, *, default: bool = True, one_band: bool = True) -> None:
        super().__init__(name, label, tooltip, default=default)
        self.one_band = one_band

    def definition(self) -> QgsProcessingParameterDefinition:
        return QgsProcessingParameterRasterDestination(self.name, self.label, **self._flags())

    def path(self, inputs: Inputs) -> str:
        return inputs.algorithm.parameterAsOutputLayer(*self._arguments(inputs))
