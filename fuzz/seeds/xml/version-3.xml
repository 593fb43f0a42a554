<root main_tree_to_execute="Main"><!-- old names -->
<BehaviorTree ID="Main"><SequenceStar>
<SetBlackboard output_key="{door}" value="3"/>
<BlackboardCheckInt value_A="${door}" value_B="3" return_on_mismatch="FAILURE"><SubTree ID="Open" which="door"/></BlackboardCheckInt>
<Parallel threshold="1"><SubTreePlus ID="Open" __autoremap="1"/><SubTree ID="Open"><remap internal="which" external="door"/></SubTree><Open/></Parallel>
</SequenceStar></BehaviorTree>
<BehaviorTree ID="Open"><RetryUntilSuccesful num_attempts="2"><Action ID="Push" what="{which}"/></RetryUntilSuccesful></BehaviorTree>
</root>
