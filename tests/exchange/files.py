"""Add the spatial package to the text of a small model, as another tool might, without the package's own writer."""

import re

import libsbml

from tests.build import sbml

SPATIAL = 'xmlns:s="http://www.sbml.org/sbml/level3/version1/spatial/version1" s:required="true"'


def tag(name, *children, **attributes):
    written = "".join(f' s:{key}="{value}"' for key, value in attributes.items())
    return f"<s:{name}{written}>{''.join(children)}</s:{name}>"


def analytic(**conditions):
    """An analytic geometry. Later domain types have higher ordinals, and are listed first."""
    volumes = []
    for ordinal, (kind, condition) in enumerate(conditions.items()):
        math = libsbml.writeMathMLToString(libsbml.parseL3Formula(condition)).partition("?>")[2]
        volumes.insert(0, tag("analyticVolume", math, id=f"{kind}_v", domainType=kind, ordinal=ordinal))
    return tag("analyticGeometry", tag("listOfAnalyticVolumes", *volumes), id="g", isActive="true")


def solids(**nodes):
    objects = (tag("csgObject", node, domainType=kind, ordinal=n) for n, (kind, node) in enumerate(nodes.items()))
    return tag("csGeometry", tag("listOfCSGObjects", *objects), id="g", isActive="true")


def image(**values):
    volumes = (tag("sampledVolume", domainType=kind, sampledValue=value) for kind, value in values.items())
    return tag("sampledFieldGeometry", tag("listOfSampledVolumes", *volumes), id="g", sampledField="image")


def field(id, shape, text, **attributes):
    counts = {f"numSamples{axis}": count for axis, count in enumerate(shape, start=1)}
    return tag("sampledField", text, id=id, **counts, **attributes)


def diffuses(species, **attributes):
    return tag("diffusionCoefficient", variable=species, **{"type": "isotropic", **attributes})


def condition(species, kind, **place):
    return tag("boundaryCondition", variable=species, type=kind, **place)


def spatial(
    reactions=(), *, box=((0, 4),), definition=None, domains=None, membranes=None, extensions=None, fields=(), **more
):
    """Return a file in µm and items.

    box
        The ends of the axes x, y and z, whose coordinates are parameters of those names. An end is ``"x_min"``.
    domains
        The domain type of each compartment, or that and a unitSize. By default one of its own name plus ``"_t"``.
    membranes
        The two sides of each domain type that is a surface.
    extensions
        The spatial child of each parameter.
    places, local, pools
        The compartment of each reaction; whether all are local; the species that are not spatial.
    """
    places, local, pools = more.pop("places", {}), more.pop("local", True), more.pop("pools", ())
    axes = dict(zip("xyz", box, strict=False))
    extensions = {x: tag("spatialSymbolReference", spatialRef=f"{x}_axis") for x in axes} | (extensions or {})
    more["parameters"] = dict.fromkeys(axes, 0) | more.get("parameters", {})
    text = sbml(reactions, **{"units": {"substance": "item", "length": "um"}, **more})
    text = text.replace("<sbml ", f"<sbml {SPATIAL} ")
    text = re.sub(r'<species id="(\w+)"', lambda m: f'{m[0]} s:isSpatial="{str(m[1] not in pools).lower()}"', text)
    text = text.replace("<reaction ", f'<reaction s:isLocal="{str(local).lower()}" ')
    for id, compartment in places.items():
        text = text.replace(f'id="{id}"', f'id="{id}" compartment="{compartment}"')
    domains = {id: f"{id}_t" for id in more.get("compartments", ["cell"])} | (domains or {})
    for id, domain in domains.items():
        kind, size = (domain, 1) if isinstance(domain, str) else domain
        text = _with_child(text, "compartment", id, tag("compartmentMapping", domainType=kind, unitSize=size))
    for id, child in extensions.items():
        text = _with_child(text, "parameter", id, child)
    kinds = {domain if isinstance(domain, str) else domain[0] for domain in domains.values()}
    geometry = _geometry(axes, kinds, membranes or {}, definition or analytic(cell_t="true"), fields)
    return text.replace("</model>", f"{geometry}</model>")


def _with_child(text, name, id, child):
    return re.sub(rf'(<{name} id="{id}"[^>]*)/>', lambda match: f"{match[1]}>{child}</{name}>", text)


def _geometry(axes, kinds, membranes, definition, fields):
    kinds = sorted(kinds.union(membranes, *membranes.values()))
    components = (
        tag(
            "coordinateComponent",
            tag("boundaryMin", id=f"{x}_min", value=low),
            tag("boundaryMax", id=f"{x}_max", value=high),
            id=f"{x}_axis",
            type=f"cartesian{x.upper()}",
        )
        for x, (low, high) in axes.items()
    )
    types = (tag("domainType", id=kind, spatialDimensions=len(axes) - (kind in membranes)) for kind in kinds)
    pairs = ((surface, side) for surface, sides in membranes.items() for side in sides)
    return tag(
        "geometry",
        tag("listOfCoordinateComponents", *components),
        tag("listOfDomainTypes", *types),
        tag("listOfDomains", *(tag("domain", id=f"{kind}_d", domainType=kind) for kind in kinds)),
        tag("listOfAdjacentDomains", *(tag("adjacentDomains", domain1=f"{a}_d", domain2=f"{b}_d") for a, b in pairs)),
        tag("listOfGeometryDefinitions", definition),
        tag("listOfSampledFields", *fields),
        coordinateSystem="cartesian",
    )
