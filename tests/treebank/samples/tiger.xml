<?xml version="1.0" encoding="UTF-8"?>
<corpus id="sample">
<body>
<s id="s1">
<graph root="s1_VROOT">
<terminals>
<t id="s1_1" word="Äpfel" pos="NN" morph="Acc.Pl"/>
<t id="s1_2" word="hat" pos="VAFIN" morph="3.Sg"/>
<t id="s1_3" word="(" pos="$(" morph="--"/>
<t id="s1_4" word="er" pos="PPER" morph="Nom.Sg"/>
<t id="s1_5" word="gekauft" pos="VVPP" morph="--"/>
<t id="s1_6" word="." pos="$." morph="--"/>
</terminals>
<nonterminals>
<nt id="s1_500" cat="VP"><edge label="OA" idref="s1_1"/><edge label="HD" idref="s1_5"/>
<secedge label="SB" idref="s1_4"/></nt>
<nt id="s1_501" cat="S"><edge label="HD" idref="s1_2"/><edge label="SB" idref="s1_4"/>
<edge label="OC" idref="s1_500"/></nt>
<nt id="s1_VROOT" cat="VROOT"><edge label="--" idref="s1_501"/><edge label="--" idref="s1_3"/>
<edge label="--" idref="s1_6"/></nt>
</nonterminals>
</graph>
</s>
<s id="s2">
<graph root="s2_1"><terminals><t id="s2_1" word="Ja" pos="PTKANT"/></terminals><nonterminals/></graph>
</s>
</body>
</corpus>
