{% set all = classes + ([("", "Not cut", other)] if other else []) %}
<!DOCTYPE qgis>
<qgis version="3.22.0" styleCategories="Symbology">
  <renderer-v2 type="categorizedSymbol" attr="{{ field }}">
    <categories>
      {% for value, label, colour in all %}
      <category value="{{ value }}" label="{{ label }}" symbol="{{ loop.index0 }}" render="true"/>
      {% endfor %}
    </categories>
    <symbols>
      {% for value, label, colour in all %}
      <symbol name="{{ loop.index0 }}" type="fill" alpha="1">
        <layer class="SimpleFill" enabled="1">
          <Option type="Map">
            <Option type="QString" name="color" value="{{ colour }}"/>
            <Option type="QString" name="style" value="{{ 'solid' if filled else 'no' }}"/>
            <Option type="QString" name="outline_color" value="{{ '#ffffff' if filled else colour }}"/>
            <Option type="QString" name="outline_width" value="{{ 0.1 if filled else 0.8 if value == 'over' else 0.2 }}"/>
            <Option type="QString" name="outline_width_unit" value="MM"/>
          </Option>
        </layer>
      </symbol>
      {% endfor %}
    </symbols>
  </renderer-v2>
  <layerGeometryType>2</layerGeometryType>
</qgis>
