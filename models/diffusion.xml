<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="diffusion" name="Spreading from a point" substanceUnits="item" timeUnits="second" volumeUnits="litre" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">N molecules of one species, and no reactions. A test problem of the spatial partitioned-leaping paper, arXiv:1003.2845.</p>
    </notes>
    <listOfCompartments>
      <compartment id="tube" spatialDimensions="3" size="0.04" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="tube" initialAmount="10000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="N" name="molecules" value="10000" units="item" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="A">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> N </ci>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
  </model>
</sbml>
