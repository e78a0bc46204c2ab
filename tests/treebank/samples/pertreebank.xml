<?xml version="1.0" encoding="UTF-8"?>
<!-- Invented, model-labelled sentences in the layout of PerTreeBank. -->
<!DOCTYPE PTB SYSTEM "PTB">
<PTB>
  <ROOT>
    <S>
      <Discourse><InDiscourse></InDiscourse><OutDiscourse>note</OutDiscourse></Discourse>
      <Index><Discontinuous></Discontinuous></Index>
      <VPS>
        <N clitic="empty"><w clitic="empty" gc="Nasp--- ; Ncsp---" lc="Nasp---">مریم</w></N>
        <VPC-DiscA>
          <NPC>
            <N><w lc="Ncsp---" lemma="کتاب">کتاب</w></N>
            <CLITIC><w lc="Czs3">ش</w></CLITIC>
          </NPC>
          <NPA-nid><Elip></Elip></NPA-nid>
          <V><w lc="Vpyssht----">خوانده است</w></V>
        </VPC-DiscA>
      </VPS>
      <PUNC><w lc="Oe">.</w></PUNC>
    </S>
    <S>
      <V><w lc="Vpykshs----">می‌روم</w></V>
    </S>
  </ROOT>
</PTB>
