<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model id="min" name="Min oscillations in E. coli" substanceUnits="zmol" timeUnits="second" volumeUnits="um3" areaUnits="um2" extentUnits="zmol">
    <notes>
      <p xmlns="http://www.w3.org/1999/xhtml">The Min system of Fange and Elf, PLoS Comput Biol 2006, 2:e80. Concentrations in the cytosol are in zmol per cubic micrometre, which is micromolar.</p>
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
      <unitDefinition id="um_per_second">
        <listOfUnits>
          <unit kind="metre" exponent="1" scale="-6" multiplier="1"/>
          <unit kind="second" exponent="-1" scale="0" multiplier="1"/>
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
    </listOfUnitDefinitions>
    <listOfCompartments>
      <compartment id="cytosol" spatialDimensions="3" size="3.272" constant="true"/>
      <compartment id="membrane" spatialDimensions="2" size="14.137" constant="true"/>
    </listOfCompartments>
    <listOfSpecies>
      <species id="MinD_ATP" name="MinD-ATP" compartment="cytosol" initialConcentration="0.818" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="MinD_ADP" name="MinD-ADP" compartment="cytosol" initialConcentration="0.818" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="MinE" compartment="cytosol" initialConcentration="0.425" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="MinD_m" name="bound MinD" compartment="membrane" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
      <species id="MinDE" name="bound MinD with MinE" compartment="membrane" initialConcentration="0" hasOnlySubstanceUnits="false" boundaryCondition="false" constant="false"/>
    </listOfSpecies>
    <listOfParameters>
      <parameter id="k_d" name="binding of MinD-ATP" value="0.0125" units="um_per_second" constant="true"/>
      <parameter id="k_dD" name="recruitment of MinD-ATP" value="9" units="per_uM_per_second" constant="true"/>
      <parameter id="k_dE" name="binding of MinE" value="55.8" units="per_uM_per_second" constant="true"/>
      <parameter id="k_de" name="hydrolysis and release" value="0.7" units="per_second" constant="true"/>
      <parameter id="k_exchange" name="nucleotide exchange" value="0.5" units="per_second" constant="true"/>
    </listOfParameters>
    <listOfReactions>
      <reaction id="binding" reversible="false">
        <listOfReactants>
          <speciesReference species="MinD_ATP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MinD_m" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <ci> k_d </ci>
              <ci> MinD_ATP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="recruitment" reversible="false">
        <listOfReactants>
          <speciesReference species="MinD_ATP" stoichiometry="1" constant="true"/>
          <speciesReference species="MinD_m" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MinD_m" stoichiometry="2" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <ci> k_dD </ci>
              <ci> MinD_ATP </ci>
              <ci> MinD_m </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="capture" reversible="false">
        <listOfReactants>
          <speciesReference species="MinE" stoichiometry="1" constant="true"/>
          <speciesReference species="MinD_m" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MinDE" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <ci> k_dE </ci>
              <ci> MinE </ci>
              <ci> MinD_m </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="release" reversible="false">
        <listOfReactants>
          <speciesReference species="MinDE" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MinD_ADP" stoichiometry="1" constant="true"/>
          <speciesReference species="MinE" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> membrane </ci>
              <ci> k_de </ci>
              <ci> MinDE </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="exchange" reversible="false">
        <listOfReactants>
          <speciesReference species="MinD_ADP" stoichiometry="1" constant="true"/>
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="MinD_ATP" stoichiometry="1" constant="true"/>
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times/>
              <ci> cytosol </ci>
              <ci> k_exchange </ci>
              <ci> MinD_ADP </ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
  </model>
</sbml>
