<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="signalling" name="From the membrane to the nucleus" substanceUnits="zmol" timeUnits="second" volumeUnits="um3" areaUnits="um2" extentUnits="zmol">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">A made-up pathway with plausible rates. A ligand activates receptors, which phosphorylate a kinase at the membrane. The kinase is switched off as it diffuses, and enters the nucleus if it gets there first. Concentrations in volumes are in zmol per cubic micrometre, which is micromolar.</p>
    </notes>
    <listOfUnitDefinitions>
      <unitDefinition id="zmol">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-21" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="um3">
        <listOfUnits>
          <unit kind="metre" exponent="3" scale="-6" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="um2">
        <listOfUnits>
          <unit kind="metre" exponent="2" scale="-6" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="uM">
        <listOfUnits>
          <unit kind="mole" exponent="1" scale="-6" multiplier="1"/>
          <unit kind="litre" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_uM_per_second">
        <listOfUnits>
          <unit kind="mole" exponent="-1" scale="-6" multiplier="1"/>
          <unit kind="litre" exponent="1" scale="0" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="per_second">
        <listOfUnits>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
      <unitDefinition id="um_per_second">
        <listOfUnits>
          <unit kind="metre" exponent="1" scale="-6" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
        </listOfUnits>
      </unitDefinition>
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cytosol" spatialDimensions="3" size="471.5" constant="true"/>
      <compartment id="nucleus" spatialDimensions="3" size="72" constant="true"/>
      <compartment id="membrane" spatialDimensions="2" size="148.6" constant="true"/>
      <compartment id="envelope" spatialDimensions="2" size="43.3" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="R" name="receptor" compartment="membrane" initialConcentration="0.02" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Ra" name="active receptor" compartment="membrane" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="K" name="kinase" compartment="cytosol" initialConcentration="0.05" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Kp" name="active kinase" compartment="cytosol" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="Kn" name="nuclear kinase" compartment="nucleus" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="ligand" name="ligand outside the cell" value="0.1" units="uM" constant="true"/>
      <parameter id="k_on" name="ligand binding" value="2" units="per_uM_per_second" constant="true"/>
      <parameter id="k_off" name="ligand release" value="0.1" units="per_second" constant="true"/>
      <parameter id="k_cat" name="phosphorylation" value="100" units="per_uM_per_second" constant="true"/>
      <parameter id="k_phos" name="dephosphorylation" value="0.5" units="per_second" constant="true"/>
      <parameter id="k_in" name="nuclear import" value="0.5" units="um_per_second" constant="true"/>
      <parameter id="k_out" name="nuclear export" value="0.05" units="um_per_second" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="activation" reversible="true">
        <listOfReactants>
          <speciesReference species="R" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Ra" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <apply>
                <minus/>
                <apply>
                  <times/>
                  <ci> k_on </ci>
                  <ci> ligand </ci>
                  <ci> R </ci>
                </apply>
                <apply>
                  <times/>
                  <ci> k_off </ci>
                  <ci> Ra </ci>
                </apply>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="phosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
          <speciesReference species="Ra" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
          <speciesReference species="Ra" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <ci> k_cat </ci>
              <ci> K </ci>
              <ci> Ra </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="dephosphorylation" reversible="false">
        <listOfReactants>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> k_phos </ci>
              <ci> Kp </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="nuclear_import" reversible="false">
        <listOfReactants>
          <speciesReference species="Kp" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="Kn" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> envelope </ci>
              <ci> k_in </ci>
              <ci> Kp </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="nuclear_export" reversible="false">
        <listOfReactants>
          <speciesReference species="Kn" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="K" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> envelope </ci>
              <ci> k_out </ci>
              <ci> Kn </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
