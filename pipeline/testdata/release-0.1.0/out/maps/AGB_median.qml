<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="80" classificationMax="160">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" minimumValue="80" maximumValue="160" labelPrecision="1">
          <item value="80" color="#440154" alpha="255" label="80.0 Mg/ha"/>
          <item value="90" color="#472d7b" alpha="255" label="90.0 Mg/ha"/>
          <item value="100" color="#3b528b" alpha="255" label="100.0 Mg/ha"/>
          <item value="110" color="#2c728e" alpha="255" label="110.0 Mg/ha"/>
          <item value="120" color="#21918c" alpha="255" label="120.0 Mg/ha"/>
          <item value="130" color="#28ae80" alpha="255" label="130.0 Mg/ha"/>
          <item value="140" color="#5ec962" alpha="255" label="140.0 Mg/ha"/>
          <item value="150" color="#addc30" alpha="255" label="150.0 Mg/ha"/>
          <item value="160" color="#fde725" alpha="255" label="160.0 Mg/ha"/>
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix=" Mg/ha"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
