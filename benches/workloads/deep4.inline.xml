<root BTCPP_format="4">
  <BehaviorTree ID="deep4">
    <Sequence>
      <Script name="Count" code="score += 1"/>
      <Sequence>
        <Script name="Count" code="score += 1"/>
        <Sequence>
          <Script name="Count" code="score += 1"/>
          <Sequence>
            <Script name="Count" code="score += 1"/>
            <Idle/>
          </Sequence>
        </Sequence>
      </Sequence>
    </Sequence>
  </BehaviorTree>
</root>
