<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" alphaBand="-1" classificationMin="90" classificationMax="180">
      <rastershader>
        <colorrampshader colorRampType="INTERPOLATED" classificationMode="1" clip="0" minimumValue="90" maximumValue="180" labelPrecision="1">
          <item value="90" color="#440154" alpha="255" label="90.0 Mg/ha"/>
          <item value="101.25" color="#472d7b" alpha="255" label="101.2 Mg/ha"/>
          <item value="112.5" color="#3b528b" alpha="255" label="112.5 Mg/ha"/>
          <item value="123.75" color="#2c728e" alpha="255" label="123.8 Mg/ha"/>
          <item value="135" color="#21918c" alpha="255" label="135.0 Mg/ha"/>
          <item value="146.25" color="#28ae80" alpha="255" label="146.2 Mg/ha"/>
          <item value="157.5" color="#5ec962" alpha="255" label="157.5 Mg/ha"/>
          <item value="168.75" color="#addc30" alpha="255" label="168.8 Mg/ha"/>
          <item value="180" color="#fde725" alpha="255" label="180.0 Mg/ha"/>
          <rampLegendSettings useContinuousLegend="1" orientation="2" direction="0" suffix=" Mg/ha"/>
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
