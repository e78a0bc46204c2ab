<?xml version="1.0" encoding="UTF-8"?>
<alpino_ds version="1.3">
  <node begin="0" end="5" cat="top" rel="top">
    <node begin="4" end="5" pos="punct" pt="let" postag="LET()" rel="--" word="."/>
    <node begin="0" end="4" cat="smain" rel="--">
      <node begin="2" end="3" index="1" pos="name" pt="n" postag="N(eigen)" rel="su" word="Daniël"/>
      <node begin="1" end="2" pos="verb" pt="ww" postag="WW(pv)" rel="hd" word="wil"/>
      <node begin="0" end="4" cat="inf" rel="vc">
        <node begin="2" end="3" index="1" rel="su"/>
        <node begin="0" end="1" pos="noun" rel="obj1" word="Soep"/>
        <node begin="3" end="4" pos="verb" pt="ww" postag="WW(inf)" rel="hd" word="koken"/>
      </node>
    </node>
  </node>
  <sentence>Soep wil Daniël koken .</sentence>
</alpino_ds>
