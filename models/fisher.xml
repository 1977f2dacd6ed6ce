<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="fisher" name="Fisher&apos;s travelling front" substanceUnits="item" timeUnits="second" volumeUnits="litre" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">A turns B into more A. A tube of 40 cells holds N molecules in each. A test problem of the spatial partitioned-leaping paper, arXiv:1003.2845.</p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="per_second">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="tube" spatialDimensions="3" size="0.04" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="A" compartment="tube" initialAmount="10000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="B" compartment="tube" initialAmount="390000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="N" name="molecules in a cell" value="10000" units="item" constant="true"/>
      <parameter id="k" name="growth rate" value="7" units="per_second" constant="true"/>
      <parameter id="cells" name="cells in the tube" value="40" units="dimensionless" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="A">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci> N </ci>
        </math>
      </initialAssignment>
      <initialAssignment symbol="B">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <apply>
            <minus/>
            <apply>
              <times/>
              <ci> cells </ci>
              <ci> N </ci>
            </apply>
            <ci> N </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="growth" reversible="false">
        <listOfReactants>
          <speciesReference species="A" stoichiometry="1" constant="true"/>
          <speciesReference species="B" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="A" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> k </ci>
                <ci> A </ci>
                <ci> B </ci>
              </apply>
              <apply>
                <times/>
                <ci> cells </ci>
                <ci> N </ci>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
