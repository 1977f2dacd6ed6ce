<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="gray_scott" name="Gray-Scott patterns" substanceUnits="item" timeUnits="second" volumeUnits="litre" extentUnits="item">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">Cubic autocatalysis in a fed reactor. A dish of 2,500 cells is fed towards Omega molecules of U in each. A test problem of the spatial partitioned-leaping paper, arXiv:1003.2845.</p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="per_second">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="dish" spatialDimensions="3" size="2.5" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="U" compartment="dish" initialAmount="12250000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
      <species id="V" compartment="dish" initialAmount="125000" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="Omega" name="molecules in a cell" value="5000" units="item" constant="true"/>
      <parameter id="rho" name="rate of autocatalysis" value="1" units="per_second" constant="true"/>
      <parameter id="F" name="feed rate" value="0.035" units="per_second" constant="true"/>
      <parameter id="k" name="extra decay of V" value="0.06" units="per_second" constant="true"/>
      <parameter id="cells" name="cells in the dish" value="2500" units="dimensionless" constant="true"/>
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="U">
        <math xmlns="http://www.w3.org/1998/Math/MathML" xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core">
          <apply>
            <times/>
            <cn sbml:units="dimensionless"> 0.98 </cn>
            <ci> cells </ci>
            <ci> Omega </ci>
          </apply>
        </math>
      </initialAssignment>
      <initialAssignment symbol="V">
        <math xmlns="http://www.w3.org/1998/Math/MathML" xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core">
          <apply>
            <times/>
            <cn sbml:units="dimensionless"> 0.01 </cn>
            <ci> cells </ci>
            <ci> Omega </ci>
          </apply>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfReactions>
      <reaction id="autocatalysis" reversible="false">
        <listOfReactants>
          <speciesReference species="U" stoichiometry="1" constant="true"/>
          <speciesReference species="V" stoichiometry="2" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="V" stoichiometry="3" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <divide/>
              <apply>
                <times/>
                <ci> rho </ci>
                <ci> U </ci>
                <apply>
                  <power/>
                  <ci> V </ci>
                  <cn type="integer"> 2 </cn>
                </apply>
              </apply>
              <apply>
                <power/>
                <apply>
                  <times/>
                  <ci> cells </ci>
                  <ci> Omega </ci>
                </apply>
                <cn type="integer"> 2 </cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="feed" reversible="false">
        <listOfProducts>
          <speciesReference species="U" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> F </ci>
              <ci> cells </ci>
              <ci> Omega </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="loss_U" reversible="false">
        <listOfReactants>
          <speciesReference species="U" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> F </ci>
              <ci> U </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="loss_V" reversible="false">
        <listOfReactants>
          <speciesReference species="V" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <apply>
                <plus/>
                <ci> F </ci>
                <ci> k </ci>
              </apply>
              <ci> V </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
