<root BTCPP_format="4">
  <BehaviorTree ID="village">
    <ReactiveFallback>
      <ReactiveSequence name="danger">
        <SeesWolf/>
        <ForceSuccess>
          <Cooldown msec="5000">
            <Shout/>
          </Cooldown>
        </ForceSuccess>
        <Fallback>
          <Guard condition="IsBrave" always="true">
            <Timeout msec="1200">
              <Repeat num_cycles="3">
                <Sequence>
                  <Animate frames="{swing}"/>
                  <Strike/>
                </Sequence>
              </Repeat>
            </Timeout>
          </Guard>
          <Sequence>
            <DropLoad/>
            <MoveTo goal="{home}" speed="6"/>
            <Hide/>
          </Sequence>
        </Fallback>
      </ReactiveSequence>
      <Guard name="night" condition="IsBedtime" always="true">
        <Sequence>
          <MoveTo goal="{home}" speed="3"/>
          <Doze/>
        </Sequence>
      </Guard>
      <Fallback>
        <Sequence name="meal">
          <IsHungry/>
          <Fallback>
            <HasFood/>
            <Sequence>
              <CanAffordFood/>
              <MoveTo goal="16;16" speed="3"/>
              <RetryUntilSuccessful num_attempts="3">
                <Sequence>
                  <Sleep msec="300"/>
                  <WinsHaggle/>
                </Sequence>
              </RetryUntilSuccessful>
              <BuyFood/>
            </Sequence>
          </Fallback>
          <Animate frames="8"/>
          <Eat/>
        </Sequence>
        <Sequence name="first aid">
          <IsHurt/>
          <Cooldown msec="4000">
            <Sequence>
              <Animate frames="6"/>
              <Bandage/>
            </Sequence>
          </Cooldown>
        </Sequence>
        <Sequence name="break">
          <IsTired/>
          <Sleep msec="1200"/>
          <Recover/>
        </Sequence>
        <Guard name="chat" condition="IsLonely">
          <Cooldown msec="6000">
            <Sequence>
              <PickSpot radius="14" spot="{target}"/>
              <Timeout msec="600">
                <MoveTo goal="{target}" speed="2"/>
              </Timeout>
              <Parallel success_count="1">
                <Talk/>
                <Sleep msec="1000"/>
              </Parallel>
              <Cheer/>
            </Sequence>
          </Cooldown>
        </Guard>
        <Sequence name="work">
          <Inverter>
            <IsStormy/>
          </Inverter>
          <Fallback>
            <ToolIsSharp/>
            <Sequence>
              <Animate frames="5"/>
              <Sharpen/>
            </Sequence>
          </Fallback>
          <MoveTo goal="{plot}" speed="3"/>
          <Repeat num_cycles="3">
            <ReactiveSequence>
              <Inverter>
                <IsExhausted/>
              </Inverter>
              <Sequence>
                <Harvest rate="{skill}"/>
                <Stow/>
              </Sequence>
            </ReactiveSequence>
          </Repeat>
          <Parallel success_count="1">
            <MoveTo goal="8;24" speed="2"/>
            <Carry/>
          </Parallel>
          <Deliver/>
          <TakeWage/>
        </Sequence>
        <Sequence name="stroll">
          <PickSpot radius="5" spot="{target}"/>
          <MoveTo goal="{target}" speed="1"/>
          <Sleep msec="800"/>
        </Sequence>
      </Fallback>
    </ReactiveFallback>
  </BehaviorTree>
</root>
