"""Build the SBML text of a small model from short strings."""

import re

import libsbml

_UNITS = {
    "mol": ("mole", 1, 1), "mmol": ("mole", 1e-3, 1), "umol": ("mole", 1e-6, 1), "nmol": ("mole", 1e-9, 1),
    "L": ("litre", 1, 1), "mL": ("litre", 1e-3, 1), "fL": ("litre", 1e-15, 1),
    "um": ("metre", 1e-6, 1), "um2": ("metre", 1e-6, 2), "um3": ("metre", 1e-6, 3),
    "s": ("second", 1, 1), "ms": ("second", 1e-3, 1), "min": ("second", 60, 1), "h": ("second", 3600, 1),
}  # fmt: skip


def sbml(
    reactions=(),
    *,
    species=None,
    parameters=None,
    compartments=None,
    functions=None,
    initial=None,
    rules=None,
    rates=None,
    algebraic=(),
    events=(),
    units=None,
    conversion_factor=None,
    level=(3, 2),
):
    """Return SBML text. Formulas are Level 3 infix.

    reactions
        ``"A + 2 B -> C; k*A*B^2"``, ``"bind: A <-> B; kf*A - kr*B"``, ``"-> A; k; k = 2"`` (a local parameter), or
        ``"-> n=2 A; k"`` (a species reference with an id). Unnamed ones are R1, R2 and so on.
    species
        ``{"A": 10}`` is an amount, and A stands for it in formulas. With ``{"A": {"concentration": 2}}`` A stands for
        the concentration. Other keys: amount, compartment, boundary, constant, only_substance, unit,
        conversion_factor. A species that only a reaction names starts at 0, in the first compartment.
    parameters
        ``{"k": 1}``; None leaves the value out. The target of a rule needs no entry.
    compartments
        ``{"cell": 1}`` by default. None leaves the size out. Or ``{"wall": {"size": 2, "dimensions": 2, "unit": ..}}``.
    functions
        ``{"f(a, b)": "a * b"}``.
    initial, rules, rates
        Initial assignments, assignment rules and rate rules: ``{"p": "2 * A"}``.
    events
        ``{"trigger": "time >= 2", "set": {"A": "5"}}``. Other keys: id (E1, E2 and so on), delay, priority,
        persistent, initial_value, values_from_trigger_time (the last three are true by default).
    units
        Any of substance, time, volume, area and length: ``{"substance": "umol", "volume": "fL"}``, by a name in
        `_UNITS` or an SBML base unit such as "item". By default none is declared, so amounts are molecules.
    """
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    model.setId("model")
    reactions = [_split(text, number) for number, text in enumerate(reactions, start=1)]
    participants = [term for reaction in reactions for side in reaction["sides"] for term in side]
    species = dict(species or {})
    species |= {term["species"]: 0 for term in participants if term["species"] not in species}
    compartments = compartments or {"cell": 1}
    varying = [*(rules or {}), *(rates or {}), *(target for event in events for target in event.get("set", {}))]
    parameters = dict(parameters or {})
    declared = {*species, *compartments, *parameters, *(term["id"] for term in participants)}
    parameters |= {id: None for id in [*varying, *(initial or {})] if id not in declared}

    for quantity, unit in (units or {}).items():
        _set_default_unit(model, quantity, unit)
    if conversion_factor:
        model.setConversionFactor(conversion_factor)
    for id, settings in compartments.items():
        _add_compartment(model, id, settings if isinstance(settings, dict) else {"size": settings}, id in varying)
    for id, settings in species.items():
        _add_species(model, id, settings if isinstance(settings, dict) else {"amount": settings})
    for id, value in parameters.items():
        _fill(model.createParameter(), Id=id, Value=value, Constant=id not in varying)
    for signature, body in (functions or {}).items():
        id, arguments = re.fullmatch(r"(\w+)\((.*)\)", signature).groups()
        formula = f"lambda({arguments}, {body})" if arguments else f"lambda({body})"
        _fill(model.createFunctionDefinition(), Id=id, Math=_math(model, formula))
    for reaction in reactions:
        _add_reaction(model, reaction, varying)
    for id, formula in (initial or {}).items():
        _fill(model.createInitialAssignment(), Symbol=id, Math=_math(model, formula))
    for create, equations in ((model.createAssignmentRule, rules), (model.createRateRule, rates)):
        for id, formula in (equations or {}).items():
            _fill(create(), Variable=id, Math=_math(model, formula))
    for formula in algebraic:
        _fill(model.createAlgebraicRule(), Math=_math(model, formula))
    for number, event in enumerate(events, start=1):
        _add_event(model, {"id": f"E{number}"} | event)
    return libsbml.writeSBMLToString(document)


def _fill(element, **attributes):
    for name, value in attributes.items():
        if value is not None:
            getattr(element, f"set{name}")(value)
    return element


def _math(model, formula):
    tree = libsbml.parseL3FormulaWithModel(str(formula), model)
    assert tree is not None, libsbml.getLastParseL3Error()
    return tree


def _unit(model, name, id=None):
    if name is None or (name not in _UNITS and id is None):
        return name
    id = id or name
    if model.getUnitDefinition(id) is None:
        kind, multiplier, exponent = _UNITS.get(name, (name, 1, 1))
        unit = _fill(model.createUnitDefinition(), Id=id).createUnit()
        _fill(unit, Kind=libsbml.UnitKind_forName(kind), Multiplier=multiplier, Exponent=exponent, Scale=0)
    return id


def _set_default_unit(model, quantity, name):
    if model.getLevel() < 3:
        _unit(model, name, quantity)
        return
    _fill(model, **{f"{quantity.title()}Units": _unit(model, name)})
    if quantity == "substance":
        model.setExtentUnits(_unit(model, name))


def _add_compartment(model, id, settings, varies):
    _fill(
        model.createCompartment(),
        Id=id,
        SpatialDimensions=settings.get("dimensions", 3),
        Size=settings.get("size"),
        Units=_unit(model, settings.get("unit")),
        Constant=not varies,
    )


def _add_species(model, id, settings):
    _fill(
        model.createSpecies(),
        Id=id,
        Compartment=settings.get("compartment", model.getCompartment(0).getId()),
        InitialAmount=settings.get("amount"),
        InitialConcentration=settings.get("concentration"),
        HasOnlySubstanceUnits=settings.get("only_substance", "concentration" not in settings),
        BoundaryCondition=settings.get("boundary", False),
        Constant=settings.get("constant", False),
        SubstanceUnits=_unit(model, settings.get("unit")),
        ConversionFactor=settings.get("conversion_factor"),
    )


def _split(text, number):
    scheme, law, *local = text.split(";")
    id, _, scheme = scheme.rpartition(":")
    pattern = r"(?:(?P<id>\w+)=)?(?:(?P<count>[0-9.]+)\s*)?(?P<species>[A-Za-z_]\w*)"
    return {
        "id": id.strip() or f"R{number}",
        "sides": [list(re.finditer(pattern, side)) for side in re.split("<?->", scheme)],
        "reversible": "<->" in scheme,
        "law": law.strip(),
        "local": re.findall(r"(\w+)\s*=\s*([^,\s]+)", ",".join(local)),
    }


def _add_reaction(model, parts, varying):
    reaction = _fill(model.createReaction(), Id=parts["id"], Reversible=parts["reversible"], Fast=False)
    for create, side in zip((reaction.createReactant, reaction.createProduct), parts["sides"], strict=True):
        for term in side:
            reference = _fill(create(), Species=term["species"], Id=term["id"], Constant=term["id"] not in varying)
            reference.setStoichiometry(float(term["count"] or 1))
    for word in dict.fromkeys(re.findall(r"[A-Za-z_]\w*", parts["law"])):
        if model.getSpecies(word) and not (reaction.getReactant(word) or reaction.getProduct(word)):
            _fill(reaction.createModifier(), Species=word)
    if parts["law"]:
        law = _fill(reaction.createKineticLaw(), Math=_math(model, parts["law"]))
        create = law.createLocalParameter if model.getLevel() > 2 else law.createParameter
        for id, value in parts["local"]:
            _fill(create(), Id=id, Value=float(value))


def _add_event(model, settings):
    event = _fill(model.createEvent(), Id=settings["id"])
    event.setUseValuesFromTriggerTime(settings.get("values_from_trigger_time", True))
    _fill(
        event.createTrigger(),
        Math=_math(model, settings["trigger"]),
        Persistent=settings.get("persistent", True),
        InitialValue=settings.get("initial_value", True),
    )
    for key, create in (("delay", event.createDelay), ("priority", event.createPriority)):
        if key in settings:
            _fill(create(), Math=_math(model, settings[key]))
    for id, formula in settings.get("set", {}).items():
        _fill(event.createEventAssignment(), Variable=id, Math=_math(model, formula))
