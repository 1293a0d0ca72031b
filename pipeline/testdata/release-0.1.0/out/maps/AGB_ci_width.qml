<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="24" classificationMax="50">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" minimumValue="24" maximumValue="50" labelPrecision="1">
          <item value="24" color="#1c1044" alpha="255" label="24.0 Mg/ha"/>
          <item value="27.71428571" color="#4f127b" alpha="255" label="27.7 Mg/ha"/>
          <item value="31.42857143" color="#812581" alpha="255" label="31.4 Mg/ha"/>
          <item value="35.14285714" color="#b5367a" alpha="255" label="35.1 Mg/ha"/>
          <item value="38.85714286" color="#e55064" alpha="255" label="38.9 Mg/ha"/>
          <item value="42.57142857" color="#fb8761" alpha="255" label="42.6 Mg/ha"/>
          <item value="46.28571429" color="#fec287" alpha="255" label="46.3 Mg/ha"/>
          <item value="50" color="#fcfdbf" alpha="255" label="50.0 Mg/ha"/>
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix=" Mg/ha"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
