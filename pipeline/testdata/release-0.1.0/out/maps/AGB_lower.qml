<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="70" classificationMax="140">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" minimumValue="70" maximumValue="140" labelPrecision="1">
          <item value="70" color="#440154" alpha="255" label="70.0 Mg/ha"/>
          <item value="78.75" color="#472d7b" alpha="255" label="78.8 Mg/ha"/>
          <item value="87.5" color="#3b528b" alpha="255" label="87.5 Mg/ha"/>
          <item value="96.25" color="#2c728e" alpha="255" label="96.2 Mg/ha"/>
          <item value="105" color="#21918c" alpha="255" label="105.0 Mg/ha"/>
          <item value="113.75" color="#28ae80" alpha="255" label="113.8 Mg/ha"/>
          <item value="122.5" color="#5ec962" alpha="255" label="122.5 Mg/ha"/>
          <item value="131.25" color="#addc30" alpha="255" label="131.2 Mg/ha"/>
          <item value="140" color="#fde725" alpha="255" label="140.0 Mg/ha"/>
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix=" Mg/ha"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
