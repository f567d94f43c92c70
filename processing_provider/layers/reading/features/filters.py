"""Choosing features by an expression that sees the numbers that the reader sees."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from qgis.core import (
    QgsExpression,
    QgsExpressionContext,
    QgsExpressionNode,
    QgsExpressionNodeBinaryOperator,
    QgsExpressionNodeColumnRef,
    QgsExpressionNodeCondition,
    QgsExpressionNodeFunction,
    QgsExpressionNodeInOperator,
    QgsExpressionNodeLiteral,
    QgsExpressionNodeUnaryOperator,
    QgsFeature,
    QgsFeatureRequest,
    QgsProcessingFeatureSource,
)

from .....algorithms import InputError
from ....framework.declarations import Expression
from ....framework.inputs import Inputs
from ....framework.log import Log
from ....framework.staging.driver_errors import driver_errors
from ...numbers import Ambiguous, NotANumber, is_number, parse_numbers
from ..published.sources import Opened

UNCHECKED = QgsProcessingFeatureSource.Flag.FlagSkipGeometryValidityChecks
_ON_NUMBERS = {"<", "<=", ">", ">=", "+", "-", "*", "/", "//", "%", "^"}
_NUMBER_FUNCTIONS = {"to_int", "to_real", "abs", "round", "floor", "ceil", "sqrt", "ln", "log10", "min", "max"}


@dataclass
class _Uses:
    """What an expression does with its fields."""

    reckoned: set[str] = field(default_factory=set)
    """Ordered or calculated with."""
    quoted: set[str] = field(default_factory=set)
    """Ordered against a number in quotes, as both amounts and codes are."""
    equated: set[str] = field(default_factory=set)
    """Compared with a number for equality."""
    as_text: set[str] = field(default_factory=set)
    texts: set[str] = field(default_factory=set)
    """Its literal texts."""

    def note(self, node: QgsExpressionNode, use: set[str]) -> None:
        children = _children(node)
        literals = [child.value() for child in children if isinstance(child, QgsExpressionNodeLiteral)]
        texts = [value for value in literals if isinstance(value, str)]
        self.texts.update(texts)
        if isinstance(node, QgsExpressionNodeColumnRef):
            use.add(node.name())
        elif isinstance(node, QgsExpressionNodeFunction):
            name = QgsExpression.Functions()[node.fnIndex()].name()
            use = use if name == "coalesce" else self.reckoned if name in _NUMBER_FUNCTIONS else self.as_text
        elif children and not isinstance(node, QgsExpressionNodeCondition):
            sign = node.text() if hasattr(node, "text") else "=" if hasattr(node, "list") else "<"
            if sign in _ON_NUMBERS and all(map(is_number, texts)):
                # A plus also joins texts, so it does what its result is used for.
                use = self.quoted if texts else use if sign == "+" and not literals else self.reckoned
            else:
                use = self.equated if literals and not texts and sign in ("=", "<>") else self.as_text
        for child in children:
            self.note(child, use)


def _children(node: QgsExpressionNode) -> list[QgsExpressionNode]:
    if isinstance(node, QgsExpressionNodeBinaryOperator):
        return [node.opLeft(), node.opRight()]
    if isinstance(node, QgsExpressionNodeUnaryOperator):
        return [node.operand()]
    if isinstance(node, QgsExpressionNodeInOperator):
        return [node.node(), *node.list().list()]
    if isinstance(node, QgsExpressionNodeFunction):
        return node.args().list() if node.args() else []
    if isinstance(node, QgsExpressionNodeCondition):
        branches = [part for case in node.conditions() for part in (case.whenExp(), case.thenExp())]
        return [*branches, *filter(None, [node.elseExp()])]
    return [node.node(), node.lowerBound(), node.higherBound()] if hasattr(node, "lowerBound") else []


class Filter:
    def __init__(
        self, inputs: Inputs, log: Log, parameter: Expression, opened: Opened, decimal: str | None = None
    ) -> None:
        source, self.text = opened.source, parameter.value(inputs)
        self._log, self._parameter, self._source = log, parameter, source
        for name in QgsExpression(self.text).referencedColumns():
            if name in opened.aliases and source.fields().lookupField(name) < 0:
                real = QgsExpression.quotedColumnRef(opened.aliases[name])
                self.text = real.join(re.split(rf'"{re.escape(name)}"|\b{re.escape(name)}\b', self.text))
        self._expression = expression = QgsExpression(self.text)
        self._context: QgsExpressionContext = inputs.algorithm.createExpressionContext(
            inputs.values, inputs.context, source
        )
        self._context.setFields(source.fields())
        if expression.hasParserError() or not expression.prepare(self._context):
            raise self._failure()
        self._numbers = self._misread(decimal)

    def features(self, request: QgsFeatureRequest) -> Iterator[QgsFeature | None]:
        """Those that match, with None for some that do not, so that a caller can look at Cancel meanwhile."""
        if self._numbers:
            for feature in self._source.getFeatures(self._with_what_it_needs(request), UNCHECKED):
                yield feature if self._matches(feature) else None
            return
        # A request takes a failing expression for a false one, so try it first.
        for feature in self._source.getFeatures(QgsFeatureRequest().setLimit(1), UNCHECKED):
            self._matches(feature)
        request.setFilterExpression(self.text).setExpressionContext(self._context).setFeedback(self._log.feedback)
        with driver_errors(matter=False):  # QGIS first offers the expression to GDAL, which complains if it cannot.
            features = self._source.getFeatures(request, UNCHECKED)
        yield from features

    def require(self, matches: int) -> None:
        self._log.check_cancelled()  # A cancelled filter ends as if nothing matched.
        if not matches:
            raise InputError(f"{self._parameter.label}: no feature matches {self.text}. Correct the expression.")

    def _with_what_it_needs(self, request: QgsFeatureRequest) -> QgsFeatureRequest:
        if request.flags() & QgsFeatureRequest.Flag.NoGeometry and not self._expression.needsGeometry():
            return QgsFeatureRequest().setFlags(QgsFeatureRequest.Flag.NoGeometry)
        return QgsFeatureRequest()

    def _matches(self, feature: QgsFeature) -> bool:
        seen = QgsFeature(feature)
        for index, numbers in self._numbers.items():
            if isinstance(value := feature[index], str) and value in numbers:
                seen.setAttribute(index, numbers[value])
        self._context.setFeature(seen)
        outcome = self._expression.evaluate(self._context)
        if self._expression.hasEvalError():
            raise self._failure()
        return bool(outcome)

    def _failure(self) -> InputError:
        problem = (self._expression.parserErrorString() or self._expression.evalErrorString()).strip()
        return InputError(f"{self._parameter.label}: the expression fails ({problem}). Correct it.")

    def _misread(self, decimal: str | None) -> dict[int, dict[str, float | None]]:
        """For each text field that the expression takes for numbers, the values that QGIS would get wrong."""
        uses, fields, found = _Uses(), self._source.fields(), {}
        uses.note(self._expression.rootNode(), uses.as_text)
        for name in uses.reckoned | uses.quoted | uses.equated:
            index = fields.lookupField(name)
            if index < 0 or fields.at(index).isNumeric():
                continue
            texts = [text for text in self._source.uniqueValues(index) if isinstance(text, str)]
            try:
                parsed = parse_numbers(texts, decimal)
            except Ambiguous as error:
                which = f"values of “{name}” such as “{error.texts[0]}”"
                raise InputError(f"{self._parameter.label}: {which} {error}") from None
            except NotANumber:
                continue  # They are codes.
            if all(map(math.isnan, parsed.values())):
                continue
            are_amounts = not all(math.isnan(value) or _reads(text, value) for text, value in parsed.items())
            is_reckoned = name in uses.reckoned or (name in uses.quoted and are_amounts)
            # QGIS orders two texts as texts, so even plain digits must be numbers, unless they are also used as text.
            keeps_digits = name in uses.as_text or not is_reckoned
            numbers: dict[str, float | None] = {}
            for text, value in parsed.items():
                if math.isnan(value) and is_reckoned and text not in uses.texts:
                    numbers[text] = None
                elif not math.isnan(value) and not (keeps_digits and _reads(text, value)):
                    numbers[text] = value
            if numbers:
                found[index] = numbers
        return found


def _reads(text: str, value: float) -> bool:
    """Whether QGIS gets this value from the text by itself."""
    with suppress(ValueError):
        return float(text) == value
    return False
