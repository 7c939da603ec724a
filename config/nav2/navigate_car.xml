<!-- For Jazzy and later. It plans anew each second. A car cannot spin, so it recovers by clearing
     the costmaps, then by waiting, and only then by backing up; never for a fault of the sensors.
     Every server gets 500 ms to answer: a goal whose answer is late is dropped by the tree without
     being cancelled, and drives on. Jazzy has no error_msg, so its install leaves that out. -->
<root BTCPP_format="4" main_tree_to_execute="MainTree">
  <BehaviorTree ID="MainTree">
    <RecoveryNode number_of_retries="6" name="DriveOrRecover">
      <PipelineSequence name="Drive">
        <RateController hz="1.0">
          <RetryUntilSuccessful num_attempts="2" name="Plan">
            <ComputePathToPose goal="{goal}" path="{path}" planner_id="GridBased" server_timeout="500"
                               error_code_id="{compute_path_error_code}" error_msg="{compute_path_error_msg}"/>
          </RetryUntilSuccessful>
        </RateController>
        <FollowPath path="{path}" controller_id="FollowPath" server_timeout="500"
                    error_code_id="{follow_path_error_code}" error_msg="{follow_path_error_msg}"/>
      </PipelineSequence>
      <Sequence name="Recover">
        <Fallback name="WorthIt">
          <WouldAPlannerRecoveryHelp error_code="{compute_path_error_code}"/>
          <WouldAControllerRecoveryHelp error_code="{follow_path_error_code}"/>
        </Fallback>
        <ReactiveFallback name="UntilANewGoal">
          <GoalUpdated/>
          <RoundRobin name="InTurn">
            <Sequence name="Clear">
              <ClearEntireCostmap service_name="local_costmap/clear_entirely_local_costmap" server_timeout="500"/>
              <ClearEntireCostmap service_name="global_costmap/clear_entirely_global_costmap" server_timeout="500"/>
            </Sequence>
            <Wait wait_duration="3.0" server_timeout="500"/>
            <BackUp backup_dist="0.6" backup_speed="0.3" server_timeout="500"/>
            <!-- From Lyrical on, the last child's success counts as a failure. -->
            <AlwaysFailure/>
          </RoundRobin>
        </ReactiveFallback>
      </Sequence>
    </RecoveryNode>
  </BehaviorTree>
</root>
